// Tells strays from samples that only came late. A stray is a block or two whose time cannot be
// true, or a channel whose own clock is wild, beside a stream that has judged the building
// meanwhile. Strays are kept, but a detector would make an event of nothing from them.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "server/monitor/context.h"

namespace plumbline::server {
namespace {

using ingest::SampleSpan;
using ingest::SampleSpans;

constexpr double kLongestStrayS = 5;
constexpr double kOldestBacklogS = 30 * 86'400;

// How far a stamp lies behind the stream. Nothing while there is no stream to go by.
std::optional<double> behind_stream_s(const BuildingState& state, TimeNs stamp_ns) {
  const std::optional<ingest::StreamClock>& clock = state.stream.clock;
  if (!clock || !clock->newest_ns() || clock->is_tentative()) return std::nullopt;
  return seconds_between(stamp_ns, *clock->newest_ns() - clock->usual_shift_ns());
}

bool cannot_be_late(std::optional<double> behind_s) {
  return behind_s && (*behind_s < 0 || *behind_s > kOldestBacklogS);
}

// Whether the channel has other samples for the same times, which are not strays themselves.
bool is_contradicted(const BuildingState& state, const SampleSpan& span) {
  for (int layer = 0; layer < state.received.layer_count(); ++layer) {
    SampleSpans others = state.received.within(layer, span.window);
    others.remove(state.strays);
    if (layer != span.layer &&
        std::ranges::count(others.all(), span.channel, &SampleSpan::channel) > 0) {
      return true;
    }
  }
  // Since a step, the stream has other stamps for the moment that this one names.
  const ingest::StreamClock& clock = *state.stream.clock;
  const TimeWindow moment = moved(span.window, clock.usual_shift_ns());
  return moment.from_ns >= clock.start_ns() &&
         std::ranges::any_of(
             ingest::spans_of(clock.map(), span.channel, moment), [&](const auto& own) {
               return own.shift_ns != clock.usual_shift_ns() &&
                      !state.received.within(own.span.layer, own.span.window).empty();
             });
}

// A moment's samples from before the stream began, with none next to them.
bool is_alone_before_stream(const BuildingState& state, const SampleSpan& span) {
  const ingest::StreamClock& clock = *state.stream.clock;
  const TimeWindow around = widened(span.window, 2 * kSecondNs);
  const auto is_neighbour = [&](const SampleSpan& other) {
    return other.channel == span.channel && length_s(other.window) > length_s(span.window) + 0.5;
  };
  return length_s(span.window) <= kLongestStrayS / 2 &&
         seconds_between(around.to_ns, clock.start_ns() - clock.usual_shift_ns()) > 0 &&
         std::ranges::none_of(state.received.within(span.layer, around).all(), is_neighbour);
}

void mark_strays(Context& context, const SampleSpans& spans, bool stays_readable = false) {
  if (spans.empty()) return;
  const SampleSpan first = spans.all().front();
  note_clock_fault(context,
                   fmt::format(R"(Channel "{}" sent samples dated {} beside the live ones. )"
                               "They are kept, and taken for a fault of its clock.",
                               first.channel, format_time(first.window.from_ns)));
  if (!stays_readable)
    context.state.strays.add(spans);  // Otherwise a backlog around them reads them.
  constexpr std::size_t kMostStrays = 256;
  const std::vector<SampleSpan> all = context.state.strays.all();
  for (std::size_t i = kMostStrays; i < all.size(); ++i)
    context.state.strays.remove(all[i - kMostStrays]);
  mark_judged(context, spans);
}

// A backlog that comes newest first, or with packets missing, is many fragments side by side.
bool is_one_of_many(const BuildingState& state, const Fragment& fragment) {
  double total_s = 0;
  for (const Fragment& other : state.fragments) {
    if (other.channel == fragment.channel && other.length_s < kLongestStrayS &&
        std::abs(seconds_between(other.end_ns, fragment.end_ns)) <= 2 * kLongestStrayS) {
      total_s += other.length_s;
    }
  }
  return total_s >= kLongestStrayS;
}

// Those of its spans that still wait to be judged.
SampleSpans waiting_part(const BuildingState& state, const SampleSpans& spans) {
  SampleSpans judged = spans;
  judged.remove(state.unjudged);
  judged.remove(state.unrecorded);
  SampleSpans waiting = spans;
  waiting.remove(judged);
  return waiting;
}

}  // namespace

void follow_fragment(Context& context, const SampleSpan& span) {
  constexpr double kNearS = 0.25;
  constexpr std::size_t kMostFragments = 1024;
  std::vector<Fragment>& fragments = context.state.fragments;
  Fragment fragment = {
      .channel = span.channel,
      .cannot_be_late = cannot_be_late(behind_stream_s(context.state, span.window.from_ns))};
  const auto earlier =
      std::find_if(fragments.rbegin(), fragments.rend(), [&](const Fragment& each) {
        return each.channel == span.channel &&
               std::abs(seconds_between(each.end_ns, span.window.from_ns)) < kNearS;
      });
  if (earlier != fragments.rend()) {
    fragment = std::move(*earlier);
    fragments.erase(std::next(earlier).base());
  }
  fragment.end_ns = span.window.to_ns;
  fragment.length_s += length_s(span.window);
  fragment.arrival_ns = context.now.steady_ns;
  fragment.spans.add(span);
  if (fragment.length_s >= kLongestStrayS) fragment.spans = {};
  if (fragments.size() == kMostFragments) fragments.erase(fragments.begin());
  fragments.push_back(std::move(fragment));
}

void find_fragments(Context& context, const SampleSpans& held) {
  for (const SampleSpan& span : held.all()) {
    SampleSpans own;
    own.add(span);
    if (length_s(span.window) < kLongestStrayS && !waiting_part(context.state, own).empty()) {
      follow_fragment(context, span);
    }
  }
}

SampleSpans sort_out_strays(Context& context) {
  // A fragment may yet grow, or be contradicted by a backlog that is still coming.
  constexpr double kPauseS = 3;
  constexpr double kLongestWaitS = 60;
  BuildingState& state = context.state;
  SampleSpans undecided;
  for (Fragment& fragment : state.fragments) {
    const SampleSpans spans = waiting_part(state, std::exchange(fragment.spans, {}));
    if (spans.empty() || is_one_of_many(state, fragment)) continue;
    const std::vector<SampleSpan> all = spans.all();
    const double idle_s = context.seconds_since(fragment.arrival_ns);
    const std::optional<double> behind_s = behind_stream_s(state, all.front().window.from_ns);
    const bool is_stray =
        behind_s &&
        (fragment.cannot_be_late || cannot_be_late(behind_s) ||
         std::ranges::all_of(all, [&](const auto& span) { return is_contradicted(state, span); }));
    if (is_stray && idle_s >= kPauseS) {
      mark_strays(context, spans);
    } else if (idle_s < kLongestWaitS && (is_stray || state.stream.to_resume ||
                                          context.seconds_since(state.late_arrival_ns) < kPauseS)) {
      undecided.add(fragment.spans = spans);
    } else if (behind_s && is_alone_before_stream(state, all.front())) {
      mark_strays(context, spans, true);
    }
  }
  std::erase_if(state.fragments, [&](const Fragment& fragment) {
    return context.seconds_since(fragment.arrival_ns) > kLongestWaitS;
  });

  const bool stream_is_now = state.stream.clock && state.stream.clock->is_real_time() &&
                             std::abs(state.arrivals.age_s) <= state.settings.behind_after_s &&
                             !state.arrivals.is_silent;
  SampleSpans misdated;
  for (const SampleSpan& span : stream_is_now ? state.unjudged.all() : std::vector<SampleSpan>()) {
    const double behind_s = behind_stream_s(state, span.window.to_ns).value_or(0);
    if (!state.stream.clock->has(span.channel) &&
        (behind_s < -state.settings.behind_after_s || behind_s > kOldestBacklogS)) {
      misdated.add(span);
    }
  }
  mark_strays(context, misdated);
  return undecided;
}

}  // namespace plumbline::server
