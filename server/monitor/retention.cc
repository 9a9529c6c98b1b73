// Samples may be deleted only where the building's own state proves that a detector has seen them
// and that no event reads them. The database proves nothing: it may be a new one.

#include "server/assess/event_samples.h"
#include "server/monitor/context.h"

namespace plumbline::server {
namespace {

void order_deletion(Context& context, TimeNs before_ns) {
  BuildingState& state = context.state;
  for (const state::EventEntry& entry : state.saved.events())
    note_event_times(state, entry.event());
  // Samples that are not known to the state are spared, as all is that lies outside `received`.
  ingest::Coverage spared;
  spared.add(kAllTime, 0);
  const ingest::Coverage received = state.received.times();
  for (const TimeWindow window : received.windows()) spared.remove(widened(window, kSecondNs));
  ingest::SampleSpans needed = state.unjudged;
  needed.add(state.unrecorded);
  if (const std::optional<state::Stream> stream = saved_stream(state))
    needed.add(stream_tail(*stream));
  // A search reads a minute to either side, for the start and the end of what it finds.
  const ingest::Coverage waiting = needed.times();
  for (const TimeWindow window : waiting.windows()) spared.add(widened(window, 60 * kSecondNs), 0);
  for (const ingest::Coverage* kept : {&state.event_times, &state.unchecked_times}) {
    for (const TimeWindow window : kept->windows()) spared.add(window, 0);
  }
  context.effects.deletion = {before_ns, spared.windows()};
}

}  // namespace

void add_event_time(BuildingState& state, TimeWindow window) {
  // Beyond these the oldest gaps are closed, which were pruned long before.
  constexpr std::size_t kMostEventTimes = 4096;
  state.event_times.add(window, kSecondNs);
  ingest::close_oldest_gaps(state.event_times, kMostEventTimes);
}

void note_event_times(BuildingState& state, const v1::Event& event) {
  for (const ingest::SampleSpan& span : spans_of(event, assessed_window(event))) {
    add_event_time(state, span.window);
  }
}

std::optional<TimeWindow> next_unchecked(const BuildingState& state) {
  constexpr TimeNs kLongestNs = 3600 * kSecondNs;
  if (!state.prune_before_ns || state.unchecked_times.windows().empty()) return std::nullopt;
  const TimeWindow first = state.unchecked_times.windows().front();
  if (first.from_ns >= *state.prune_before_ns) return std::nullopt;
  return intersection(first, {first.from_ns, first.from_ns + kLongestNs});
}

void take(Context& context, const Prune& prune) {
  BuildingState& state = context.state;
  // A search with today's file may miss an event that an earlier file's trigger found.
  if (prune.stored_events) {
    for (const TimeWindow window : *prune.stored_events) {
      add_event_time(state, window);
      state.unchecked_times.remove(window);
    }
    state.prune_before_ns = prune.before_ns;
  }
  order_deletion(context, prune.before_ns);
}

void note_checked(Context& context, const Job& job, const SearchJob& work) {
  BuildingState& state = context.state;
  if (job.may_succeed_later) return state.prune_before_ns.reset();  // Until the next pruning.
  if (job.error || work.has_other_channels) add_event_time(state, work.window);
  for (const v1::Event& event : work.found) note_event_times(state, event);
  state.unchecked_times.remove(work.window);
  state.unsaved = true;
  if (next_unchecked(state)) return start_search(context);
  order_deletion(context, *std::exchange(state.prune_before_ns, std::nullopt));
}

}  // namespace plumbline::server
