// Searches the archive for earthquakes in samples that the fast path did not see.

#include <fmt/core.h>

#include <algorithm>

#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/assess/judge.h"
#include "server/assess/verdict.h"
#include "server/monitor/context.h"
#include "server/monitor/event_list.h"
#include "server/monitor/sensor_memory.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

using ingest::SampleSpan;
using ingest::SampleSpans;

constexpr TimeNs kNearNs = 60 * kSecondNs;
constexpr double kShortestLossS = 2;
constexpr TimeNs kLongestSearchNs = 600 * kSecondNs;

// The oldest stretch of `spans`, with all channels and across short gaps. Where two layers wait
// for the same time, the higher one is taken: it came later, so the samples after it follow on.
std::optional<SearchJob> first_stretch(const SampleSpans& spans) {
  const ingest::Coverage times = spans.times();
  if (times.windows().empty()) return std::nullopt;
  SearchJob job = {.window = times.windows().front()};
  for (const TimeWindow next : times.windows()) {
    if (next.from_ns <= job.window.to_ns + 5 * kSecondNs) job.window.to_ns = next.to_ns;
  }
  job.window.to_ns = std::min(job.window.to_ns, job.window.from_ns + kLongestSearchNs);
  for (int layer = spans.layer_count() - 1; layer >= 0; --layer) {
    SampleSpans part = spans.within(layer, job.window);
    for (const SampleSpan& taken : job.spans.all())
      part.remove({taken.channel, layer, taken.window});
    job.spans.add(part);
  }
  return job;
}

// Reads the job's samples, and around them the latest that are no strays.
ingest::ClockMap map_around(const BuildingState& state, const SearchJob& job) {
  const TimeWindow window = widened(job.window, kNearNs);
  ingest::ClockMap map;
  const auto read_from = [&](int layer, const SampleSpans& spans) {
    for (const SampleSpan& span : spans.all()) {
      const TimeWindow own = moved(span.window, -kSecondNs / 1000);
      ingest::ClockMap inside = map;
      inside[span.channel] = {{.layer = layer}};
      map = ingest::joined(
          ingest::joined(map, inside, window.from_ns, std::max(own.from_ns, window.from_ns)), map,
          window.from_ns, own.to_ns);
    }
  };
  read_from(ingest::kMostLayers, state.strays.within(0, window));  // That layer is empty.
  for (int layer = 1;
       layer < job.spans.layer_count() || !state.strays.within(layer - 1, window).empty();
       ++layer) {
    SampleSpans held = state.received.within(layer, window);
    held.remove(state.strays);
    read_from(layer, held);
  }
  for (int layer = 0; layer < job.spans.layer_count(); ++layer) {
    read_from(layer, job.spans.within(layer, window));
  }
  return map;
}

// The newest version of the file that has the most of these channels.
FilePointer file_for(const BuildingState& state, const SampleSpans& spans) {
  const std::vector<SampleSpan> all = spans.all();
  FilePointer best;
  std::ptrdiff_t most = 1;
  for (const FilePointer& file : state.files) {
    const auto known = std::ranges::count_if(
        all, [&](const auto& span) { return has_channel(*file, span.channel); });
    if (known < most) continue;
    most = known;
    best = file;
  }
  return best;
}

// From the trigger of an event that was found, or from the outage in which it began.
TimeWindow shaking_of(const v1::Event& found) {
  return {to_time_ns(found.interrupted() ? found.start_time() : found.trigger_time()),
          window_of(found).to_ns};
}

// The shift of the entry's time, if it is the event that was found: it reads some of the same
// samples, and would read all the searched ones if it were widened to take in `found`.
std::optional<TimeNs> shift_as_part_of(const state::EventEntry& entry, const v1::Event& found,
                                       const SearchJob& job) {
  constexpr double kToleranceS = 2;
  const v1::Event& known = entry.event();
  TimeWindow window = assessed_window(known);
  if (entry.open()) window.to_ns += to_ns(job.file->detection.post_event_s);
  const std::string channel = job.spans.all().front().channel;
  std::optional<TimeNs> shift_ns;
  SampleSpans unread;
  for (const ingest::MappedSpan& each : ingest::spans_of(job.map, channel, shaking_of(found))) {
    if (!shift_ns) shift_ns = shift_in(known, window, each.span);
    unread.add(job.spans.within(each.span.layer, each.span.window));
  }
  if (!shift_ns) return std::nullopt;
  const TimeWindow own = moved(window_of(found), *shift_ns);
  window = {std::min(window.from_ns, own.from_ns), std::max(window.to_ns, own.to_ns)};
  for (const auto& each : ingest::spans_of(to_clock_map(known.clock_segments()), channel, window)) {
    unread.remove(each.span);
  }
  const auto is_long = [&](const SampleSpan& span) {
    return span.channel == channel && length_s(span.window) > kToleranceS;
  };
  return std::ranges::any_of(unread.all(), is_long) ? std::nullopt : shift_ns;
}

// Returns false while the event is open and may yet miss these samples.
bool add_to(Context& context, state::EventEntry& entry, v1::Event found, TimeNs shift_ns) {
  constexpr double kSilenceS = 2;
  BuildingState& state = context.state;
  v1::Event& known = *entry.mutable_event();
  const TimeWindow window = moved(window_of(found), shift_ns);
  const bool reaches_further = window.to_ns > assessed_window(known).to_ns + kSecondNs;
  if (entry.open() && reaches_further &&
      context.seconds_since(state.arrivals.frames_ns.value_or(state.arrivals.start_ns)) >=
          kSilenceS) {
    if (state.stream.event && state.stream.event->id == known.id()) cut_off_event(context);
    close_event(context, entry);
  }
  if (to_time_ns(found.trigger_time()) + shift_ns < to_time_ns(known.trigger_time()) - kSecondNs &&
      window.from_ns < to_time_ns(known.start_time())) {
    *known.mutable_start_time() = to_timestamp(window.from_ns);
  }
  if (!entry.open() && window.to_ns > window_of(known).to_ns + kSecondNs) {
    *known.mutable_end_time() = to_timestamp(window.to_ns);
  }
  const v1::Verdict verdict = found.assessment().verdict();
  if (verdict != v1::VERDICT_UNKNOWN &&
      severity_rank(verdict) > severity_rank(peak_verdict(known.assessment()))) {
    *found.mutable_assessment()->mutable_end_time() = to_timestamp(assessed_window(known).to_ns);
    show(context, entry, found);
  }
  if (entry.open()) return !reaches_further;
  note_event_times(state, known);
  ask_for_result(context, entry, kLateSamples);
  return true;
}

// Returns false when the samples must be searched again later.
bool take_found(Context& context, const SearchJob& job, v1::Event found) {
  BuildingState& state = context.state;
  const TimeNs start_ns = to_time_ns(found.start_time());
  *found.mutable_clock_segments() = to_segments(ingest::joined({}, job.map, start_ns, start_ns));
  if (const std::optional<TimeNs> judged_ns = settled_until_ns(context, found)) {
    const TimeWindow rest = {*judged_ns, window_of(found).to_ns};
    const auto is_in_rest = [&](TimeWindow loud) { return length_s(intersection(loud, rest)) > 0; };
    if (std::ranges::none_of(job.loud.windows(), is_in_rest)) return true;
  }
  for (state::EventEntry& entry : *state.saved.mutable_events()) {
    if (entry.event().building() != state.id) continue;
    if (const std::optional<TimeNs> shift_ns = shift_as_part_of(entry, found, job)) {
      return add_to(context, entry, std::move(found), *shift_ns);
    }
  }
  // Shaking that lies only in the samples around the job's is another search's, or is known.
  const auto is_within = [&](TimeWindow loud) { return overlap(loud, shaking_of(found)); };
  if (std::ranges::none_of(job.loud.windows(), is_within)) return true;
  name_event(state, found);
  context.log(LogLevel::kWarning, found.id() + ": found in samples that arrived late");
  state::EventEntry& entry = add_past_entry(*state.saved.mutable_events(), found);
  entry.mutable_event()->clear_assessment();
  show(context, entry, found);
  note_event_times(state, found);
  ask_for_result(context, entry, kFinalPass);
  return true;
}

double longest_s(const SampleSpans& spans) {
  double longest = 0;
  for (const SampleSpan& span : spans.all()) longest = std::max(longest, length_s(span.window));
  return longest;
}

void postpone(Context& context, const SampleSpans& spans) {
  if (context.state.postponed.empty()) context.state.postponed_ns = context.now.steady_ns;
  context.state.postponed.add(spans);
}

void note_failed_search(Context& context, const SampleSpans& spans, const std::string& when,
                        const std::string& cause) {
  BuildingState& state = context.state;
  postpone(context, spans);
  if (state.unreadable.empty()) state.unreadable_ns = context.now.steady_ns;
  state.unreadable.add(spans);
  report_condition(
      context, "search", v1::ALERT_KIND_SYSTEM,
      fmt::format("The samples from {} on cannot be searched for an earthquake: {}", when, cause));
}

}  // namespace

void set_aside(Context& context, const SampleSpan& span) {
  BuildingState& state = context.state;
  if (span.window.from_ns >= span.window.to_ns) return;
  // A span that only grows is saved with the next commit, since a restart finds the rest in the
  // archive. It would not if the state already counted those times as received.
  const std::vector<SampleSpan> known =
      state.received.within(span.layer, widened(span.window, -kSecondNs / 20)).all();
  state.unsaved =
      state.unsaved || std::ranges::count(known, span.channel, &SampleSpan::channel) > 0;
  state.postponed.remove(span);
  if (state.unjudged.within(span.layer, widened(span.window, kNearNs)).empty()) {
    if (state.unjudged.empty()) state.search_ns = context.now.steady_ns;
    context.changed();
  }
  state.received.add(span);
  state.unjudged.add(span);
  state.late_arrival_ns = context.now.steady_ns;
}

void set_aside_times(Context& context, TimeWindow window) {
  if (length_s(window) <= 1) return;
  const SampleSpans& received = context.state.received;
  for (int layer = 0; layer < received.layer_count(); ++layer) {
    for (const SampleSpan& span : received.within(layer, window).all()) set_aside(context, span);
  }
}

void mark_judged(Context& context, const SampleSpans& spans) {
  BuildingState& state = context.state;
  state.received.add(spans);
  for (SampleSpans* set : {&state.unjudged, &state.unrecorded, &state.unreadable})
    set->remove(spans);
  context.changed();
}

void start_search(Context& context) {
  // Once late samples pause, and now and then while they keep coming.
  constexpr double kPauseS = 2;
  constexpr double kIntervalS = 15;
  BuildingState& state = context.state;
  if (context.is_running(Job::kSearch) || state.stream.to_resume || state.stopping) return;
  const SampleSpans undecided = sort_out_strays(context);
  const bool is_due = context.seconds_since(state.search_ns) >= kIntervalS;
  if (!is_due && context.seconds_since(state.late_arrival_ns) < kPauseS) return;
  SampleSpans waiting = state.unjudged;
  waiting.add(state.unrecorded);
  if (context.seconds_since(state.postponed_ns) >= kIntervalS) state.postponed = {};
  waiting.remove(state.postponed);
  waiting.remove(undecided);
  while (std::optional<SearchJob> job = first_stretch(waiting)) {
    // A fragment beside the stretch could be read with it before it is known for a stray.
    const ingest::Coverage doubtful = undecided.times();
    const bool must_wait =
        !is_due && std::ranges::any_of(doubtful.windows(), [&](TimeWindow other) {
          return overlap(other, widened(job->window, kNearNs));
        });
    waiting.remove(job->spans);
    if (must_wait) continue;
    const std::string channel = job->spans.all().front().channel;
    job->file = file_for(state, job->spans);
    SampleSpans unsure = job->spans;
    unsure.remove(state.unjudged);
    job->expected = job->spans;
    job->expected.remove(unsure);
    if (!job->file) {
      // Retention keeps them. The archive may only claim the others, so they are no doubt.
      if (!job->expected.empty()) {
        add_standing_doubt(
            context,
            make_doubt(
                v1::DOUBT_KIND_SAMPLES_LOST,
                fmt::format(
                    R"(Samples of channel "{}", which its file no longer has, went unjudged.)",
                    channel),
                channel, job->window.from_ns));
      }
      state.unchecked_times.add(job->window, 0);
      mark_judged(context, job->spans);
    } else {
      job->map = map_around(state, *job);
      job->known_faults = known_faults(state.saved.sensors());
      state.search_ns = context.now.steady_ns;
      // What a restart left unjudged may hold an alarm that nothing else would raise.
      const int urgency = unsure.empty() ? severity_rank(v1::VERDICT_UNKNOWN)
                                         : severity_rank(v1::VERDICT_CRITICAL) + 1;
      return context.start(*std::move(job), urgency);
    }
  }
  if (const std::optional<TimeWindow> window = next_unchecked(state)) {
    context.start(SearchJob{.file = state.file, .window = *window, .for_retention = true}, -1);
  }
}

void take(Context& context, Job& job, SearchJob& work) {
  BuildingState& state = context.state;
  if (work.for_retention) return note_checked(context, job, work);
  const std::string when = format_time(work.window.from_ns / kSecondNs * kSecondNs);
  if (job.error) return note_failed_search(context, work.spans, when, *job.error);
  bool is_done = true;
  for (v1::Event& found : work.found) is_done &= take_found(context, work, std::move(found));
  if (!is_done) return postpone(context, work.spans);
  // The disk refused these. A few that do not come again cannot have hidden an earthquake.
  if (longest_s(work.never_stored) >= kShortestLossS) {
    note_failed_search(context, work.never_stored, when,
                       "they could not be stored, and have not been sent again");
    work.spans.remove(work.never_stored);
  }
  for (state::EventEntry& entry : *state.saved.mutable_events()) {
    const auto is_read = [&](const SampleSpan& span) {
      return shift_in(entry.event(), assessed_window(entry.event()), span).has_value();
    };
    if (!entry.open() && entry.event().building() == state.id &&
        !is_settled_elsewhere(context, entry) && std::ranges::any_of(work.spans.all(), is_read)) {
      ask_for_result(context, entry, kLateSamples);
    }
  }
  if (work.lacks_samples) {
    add_standing_doubt(
        context,
        make_doubt(v1::DOUBT_KIND_SAMPLES_LOST,
                   fmt::format(
                       "The archive has lost samples from about {} before they were judged.", when),
                   {}, work.window.from_ns));
  }
  mark_judged(context, work.spans);
  start_search(context);
}

}  // namespace plumbline::server
