#include "server/monitor/missed_samples.h"

#include "server/assess/event_samples.h"

namespace plumbline::server {
namespace {

bool has_had_frames(const BuildingState& state, ingest::Now now, double within_s) {
  return state.stream.clock && state.arrivals.frames_ns &&
         seconds_between(*state.arrivals.frames_ns, now.steady_ns) < within_s;
}

}  // namespace

bool has_live_samples(const BuildingState& state, ingest::Now now) {
  constexpr double kLongestPauseS = 10;  // A quiet channel is slow to fill a record.
  return has_had_frames(state, now, kLongestPauseS);
}

// A sample that was fetched first would be dropped from the live stream as a repeat.
ingest::SampleSpans held_or_expected(const BuildingState& state, ingest::Now now) {
  constexpr TimeNs kFarAheadNs = 86'400 * kSecondNs;
  ingest::SampleSpans held = state.received.within(0, kAllTime);
  held.add(state.unrecorded.within(0, kAllTime));
  if (!has_live_samples(state, now)) return held;
  const ingest::StreamClock& clock = *state.stream.clock;
  for (const auto& [channel, head_ns] : clock.heads_ns()) {
    const TimeNs stamp_ns = head_ns - clock.usual_shift_ns();
    held.add(channel, 0, {stamp_ns, stamp_ns + kFarAheadNs});
  }
  return held;
}

ingest::SampleSpans worth_fetching(const BuildingState& state, ingest::Now now,
                                   const ingest::SampleSpans& held) {
  constexpr TimeNs kRecentNs = 180 * kSecondNs;
  constexpr TimeNs kInFlightNs = 3 * kSecondNs;
  ingest::Coverage times = state.event_times;
  for (const state::EventEntry& entry : state.saved.events()) {
    times.add(assessed_window(entry.event()), 0);
  }
  if (const std::optional<TimeNs> newest_ns = state.arrivals.newest_stamp_ns) {
    times.add({*newest_ns - kRecentNs, *newest_ns}, 0);
    if (has_had_frames(state, now, to_seconds(kInFlightNs))) {
      times.remove({*newest_ns - kInFlightNs, *newest_ns + kRecentNs});
    }
  }
  ingest::SampleSpans spans;
  for (const TimeWindow window : times.windows()) spans.add(state.received.within(0, window));
  spans.remove(held);
  // Removing a span takes this much more on either side, which would leave a gap at every seam.
  constexpr TimeNs kJitterNs = kSecondNs / 40;
  ingest::SampleSpans wanted;
  for (const ingest::SampleSpan& span : spans.all()) {
    wanted.add(span.channel, 0, widened(span.window, kJitterNs));
  }
  wanted.remove(state.strays);
  return wanted;
}

}  // namespace plumbline::server
