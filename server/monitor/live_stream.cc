// Takes a building's samples through the stream's clock and the fast path.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ranges>

#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/assess/judge.h"
#include "server/assess/record_analysis.h"
#include "server/monitor/context.h"
#include "server/monitor/event_list.h"
#include "server/monitor/sensor_memory.h"

namespace plumbline::server {
namespace {

using ingest::LayeredBlock;
using ingest::SampleBlock;
using ingest::SampleSpan;
using Outcome = ingest::StreamClock::Outcome;

// A new fast path is first given this much: the detector's memory and a pre-event buffer.
constexpr TimeNs kWarmUpNs = 90 * kSecondNs;
constexpr double kLongestWarmUpS = 5;
constexpr double kWarmUpUrgency = 100;  // Before all other reads.
constexpr TimeNs kCommitIntervalNs = 60 * kSecondNs;

bool is_shaking(const LiveStream& stream) {
  return stream.path && stream.path->shaking();
}

// For when the fast path will not get to the end of what it was given.
std::vector<SampleSpan> set_aside_tail(Context& context, const state::Stream& stream) {
  std::vector<SampleSpan> tail;
  const ingest::ClockMap map = to_clock_map(stream.segments());
  for (const auto& [channel, head_ns] : stream.heads_ns()) {
    for (const auto& [span, shift_ns] :
         ingest::spans_of(map, channel, {stream.judged_ns(), head_ns})) {
      set_aside(context, tail.emplace_back(span));
    }
  }
  return tail;
}

// A fault in the estimator costs this building's open event, and nothing else.
void run_fast_path(Context& context, std::span<const SampleBlock> blocks, bool finish = false) {
  BuildingState& state = context.state;
  LiveStream& stream = state.stream;
  try {
    if (!stream.path) {
      stream.path = std::make_unique<FastPath>(state.file, stiffness_left(state.saved.events()),
                                               *stream.listener);
      stream.path->set_known_faults(known_faults(state.saved.sensors()));
      stream.health_revision = 0;
    }
    if (!blocks.empty()) stream.path->push(blocks);
    if (finish) stream.path->finish();
    skip_repeated_event(state);
  } catch (const std::exception& error) {
    stream.failure = fmt::format("The estimator failed: {}", error.what());
    if (const std::optional<state::Stream> reached = saved_stream(state)) {
      set_aside_tail(context, *reached);
    }
    if (is_shaking(stream)) stream.listener->on_event_end(stream.path->event_if_cut_off());
    stream.path.reset();
  }
}

// Has the fast path judge all that it holds, so that the next samples may have any time.
void finish_path(Context& context) {
  LiveStream& stream = context.state.stream;
  if (stream.clock->is_tentative()) {
    for (const SampleSpan& span : set_aside_tail(context, *saved_stream(context.state))) {
      follow_fragment(context, span);
    }
    stream.path.reset();
    stream.event.reset();
    context.cancel(Job::kFilter);
    context.cancel(Job::kBlend);
  } else if (stream.path) {
    run_fast_path(context, {}, true);
  }
  for (state::EventEntry& entry : *context.state.saved.mutable_events())
    close_event(context, entry);
  stream.saved_ns.reset();
  context.state.unsaved = true;
}

void note_accepted(Context& context, const ingest::StreamClock::Accepted& accepted) {
  BuildingState& state = context.state;
  const SampleBlock& block = accepted.block;
  const TimeWindow stamps = moved(ingest::window_of(block), -accepted.shift_ns);
  state.received.add(block.channel, accepted.layer, stamps);
  if (accepted.was_set_aside) state.unjudged.remove({block.channel, accepted.layer, stamps});
  state.arrivals.latency_s[block.channel] = seconds_between(stamps.to_ns, context.now.wall_ns);
  const FastPath* path = state.stream.path.get();
  const TimeNs late_until_ns =
      std::min(block.end_ns(),
               (path != nullptr ? path->judged_ns() : std::nullopt).value_or(block.start_ns));
  // Less than a frame is only the jitter of time stamps.
  if (seconds_between(block.start_ns, late_until_ns) * state.file->drift.sample_rate_hz < 1) return;
  context.effects.late_samples += ingest::slice(block, block.start_ns, late_until_ns).values.size();
  set_aside(context,
            {block.channel, accepted.layer, {stamps.from_ns, late_until_ns - accepted.shift_ns}});
}

// Whether the live event's samples, these included, all have true stamps and lie in the first
// layer.
bool has_plain_clocks(const BuildingState& state, const Outcome& outcome) {
  const auto is_plain = [](const auto& each) { return each.layer == 0 && each.shift_ns == 0; };
  const auto reads_plainly = [](const v1::ClockSegment& segment) {
    return segment.layer() == 0 && segment.shift_ns() == 0;
  };
  const std::optional<LiveEvent>& live = state.stream.event;
  return live && std::ranges::all_of(outcome.accepted, is_plain) &&
         std::ranges::all_of(find_entry(state.saved.events(), live->id)->event().clock_segments(),
                             reads_plainly);
}

void follow(Context& context, Outcome outcome) {
  BuildingState& state = context.state;
  for (const SampleSpan& span : outcome.set_aside) {
    set_aside(context, span);
    follow_fragment(context, span);
  }
  for (const auto& [channel, ahead_s] : outcome.steps) {
    note_clock_fault(context,
                     fmt::format(R"(The clock of channel "{}" stepped {} by {:.6g} s. Its )"
                                 "samples are joined as they came, and judged.",
                                 channel, ahead_s < 0 ? "back" : "forward", std::abs(ahead_s)));
    state.unsaved = true;
  }
  std::vector<SampleBlock> blocks;
  blocks.reserve(outcome.accepted.size());
  for (ingest::StreamClock::Accepted& accepted : outcome.accepted) {
    note_accepted(context, accepted);
    blocks.push_back(std::move(accepted.block));
  }
  const std::uint64_t estimate_number = state.stream.estimate_number;
  if (!blocks.empty()) run_fast_path(context, blocks);
  // Plain clocks give the same map each time, so once for each estimate is enough.
  if (state.stream.estimate_number != estimate_number || !has_plain_clocks(state, outcome)) {
    map_live_event(state);
  }
  if (!outcome.must_begin_anew) return;
  const TimeNs before_ns = *state.stream.clock->newest_ns() - state.stream.clock->usual_shift_ns();
  const bool was_ahead =
      seconds_between(context.now.wall_ns, before_ns) > state.settings.behind_after_s;
  finish_path(context);
  if (was_ahead) {
    note_clock_fault(context, fmt::format("The digitizers' clocks read {}, and have gone back.",
                                          format_time(before_ns / kSecondNs * kSecondNs)));
  }
  follow(context, state.stream.clock->begin_anew(context.now));
}

// Moves the state on after the fast path has had samples.
void note_progress(Context& context) {
  LiveStream& stream = context.state.stream;
  if (std::exchange(stream.has_new_frames, false)) note_frames(context);
  check_health(context);
  if (!stream.clock || !stream.clock->newest_ns()) return;
  const TimeNs newest_ns = *stream.clock->newest_ns();
  if (stream.saved_ns && newest_ns - kCommitIntervalNs < *stream.saved_ns) return;
  stream.saved_ns = newest_ns;
  // An event that begins in an outage reaches back to before it.
  const TimeNs longest_event_ns = to_ns(context.state.file->detection.maximum_duration_s);
  stream.clock->forget_before(saved_stream(context.state)->judged_ns() - kWarmUpNs -
                              longest_event_ns);
  context.state.unsaved = true;
}

void push(Context& context, std::vector<LayeredBlock> blocks) {
  BuildingState& state = context.state;
  LiveStream& stream = state.stream;
  // A new file's channels wait for the old file's event to end.
  std::erase_if(blocks, [&](const LayeredBlock& each) {
    if (has_channel(*state.file, each.block.channel)) return false;
    set_aside(context, {each.block.channel, each.layer, ingest::window_of(each.block)});
    return true;
  });
  if (blocks.empty()) return;
  if (!stream.clock) {
    stream.clock.emplace(state.file->conditioning.max_channel_lag_s);
    stream.opened_ns = context.now.steady_ns;
  }
  follow(context, stream.clock->push(std::move(blocks), context.now, is_shaking(stream)));
}

// More samples of an event that has ended, as when a record is sent again with a channel added.
bool adds_to_ended_event(const BuildingState& state, const std::vector<LayeredBlock>& blocks) {
  const auto is_held_by = [&](const state::EventEntry& entry) {
    const TimeWindow window = assessed_window(entry.event());
    return !is_unfinished(entry) || !entry.event().interrupted()
               ? std::ranges::all_of(blocks,
                                     [&](const LayeredBlock& each) {
                                       const SampleSpan span = {each.block.channel, each.layer,
                                                                ingest::window_of(each.block)};
                                       return shift_in(entry.event(), window, span).has_value();
                                     })
               : false;
  };
  return !state.stream.clock && !blocks.empty() &&
         std::ranges::any_of(state.saved.events(), is_held_by);
}

// Gives up a saved stream. A search takes over what it had not judged.
void abandon_resume(Context& context) {
  BuildingState& state = context.state;
  context.cancel(Job::kWarmUp);
  set_aside_tail(context, *std::exchange(state.stream.to_resume, std::nullopt));
  for (state::EventEntry& entry : *state.saved.mutable_events()) close_event(context, entry);
}

// The same for a stream that goes on. Its fast path is made now, so that the first packets of a
// whole city need not wait for that.
void begin_cold(Context& context) {
  BuildingState& state = context.state;
  abandon_resume(context);
  if (state.saved.retired() || state.files.empty()) return;
  run_fast_path(context, {});
  if (state.stream.path && state.arrivals.newest_stamp_ns) {
    state.stream.path->begin_after(*state.arrivals.newest_stamp_ns);
  }
}

// Feeds the samples that the saved state did not know of, as they may have arrived: those that
// carry the stream on come first, a second at a time.
void push_unrecorded(Context& context, std::vector<LayeredBlock> unrecorded) {
  const ingest::StreamClock& clock = *context.state.stream.clock;
  std::vector<std::pair<double, LayeredBlock>> pieces;  // With their place in their channel.
  std::map<std::string, TimeNs> heads_ns = clock.heads_ns();
  std::map<std::string, double> places_s;
  const TimeNs shift_ns = clock.usual_shift_ns();
  for (auto& [channel, head_ns] : heads_ns) head_ns -= shift_ns;
  while (!unrecorded.empty()) {
    const auto next = std::ranges::min_element(unrecorded, {}, [&](const LayeredBlock& each) {
      const auto head = heads_ns.find(each.block.channel);
      const TimeNs head_ns = head != heads_ns.end() ? head->second : *clock.newest_ns() - shift_ns;
      return std::abs(seconds_between(head_ns, each.block.start_ns));
    });
    const auto& [block, layer] = *next;
    context.state.unrecorded.remove({block.channel, layer, ingest::window_of(block)});
    heads_ns[block.channel] = block.end_ns();
    for_each_packet({&block, 1}, kSecondNs, [&](std::vector<SampleBlock> packet) {
      const double place_s = places_s[block.channel] += length_s(ingest::window_of(packet[0]));
      pieces.emplace_back(place_s, LayeredBlock{std::move(packet[0]), layer});
      return true;
    });
    unrecorded.erase(next);
  }
  std::map<int, std::vector<LayeredBlock>> seconds;
  for (auto& [place_s, piece] : pieces) {
    seconds[static_cast<int>(std::ceil(place_s - 0.001))].push_back(std::move(piece));
  }
  for (auto& [second, packet] : seconds) push(context, std::move(packet));
}

}  // namespace

void PathListener::on_frame(TimeNs time_ns, std::span<const double> acceleration,
                            const estimators::FastDrift& drift) {
  LiveStream& stream = context->state.stream;
  stream.has_new_frames = true;
  stream.motion.add(time_ns, acceleration, drift);
}

void take(Context& context, Samples samples) {
  BuildingState& state = context.state;
  LiveStream& stream = state.stream;
  if (stream.to_resume) abandon_resume(context);
  if (!samples.blocks.empty() && !samples.are_past) {
    // A record that is played into a live stream must not end the wait for the sensors.
    if (samples.replayed && stream.clock && !stream.is_replay && state.arrivals.frames_ns) {
      state.saved.set_expects_samples(true);
    }
    stream.is_replay = samples.replayed;
  }
  const bool all_late = samples.are_past || adds_to_ended_event(state, samples.blocks);
  const std::optional<TimeNs> newest_ns = stream.clock ? stream.clock->newest_ns() : std::nullopt;
  const TimeNs shift_ns = newest_ns ? stream.clock->usual_shift_ns() : 0;
  std::size_t late = 0;
  for (const auto& [block, layer] : samples.blocks) {
    if (all_late || (newest_ns && block.end_ns() <= *newest_ns - shift_ns))
      late += block.values.size();
    if (all_late) set_aside(context, {block.channel, layer, ingest::window_of(block)});
    if (layer == 0) continue;
    state.unsaved = state.unsaved || !state.arrivals.clock_fault_ns;
    note_clock_fault(context,
                     fmt::format(R"(Channel "{}" sent other samples for {} than it had before, )"
                                 "so its clock is or was wrong. Both are kept and judged.",
                                 block.channel, format_time(block.start_ns)));
  }
  stream.motion.begin(samples.watched ? state.file.get() : nullptr, shift_ns);
  if (!all_late) push(context, std::move(samples.blocks));
  const bool was_taken = stream.clock && stream.clock->newest_ns() != newest_ns;
  if (!was_taken && !stream.has_new_frames && context.effects.late_samples == 0) {
    context.effects.late_samples = all_late || !state.unjudged.empty() ? late : 0;
  }
  note_progress(context);
  if (samples.end_of_record) end_stream(context);
  context.effects.motion = stream.motion.end();
}

void end_stream(Context& context) {
  LiveStream& stream = context.state.stream;
  if (stream.to_resume) abandon_resume(context);
  if (!stream.clock) return;
  follow(context, stream.clock->finish());
  if (stream.clock->is_tentative())
    run_fast_path(context, {}, true);  // A record can be one packet.
  finish_path(context);
  note_progress(context);
  stream.clock.reset();
}

void take_next_file(Context& context) {
  constexpr double kSilenceS = 3;
  BuildingState& state = context.state;
  LiveStream& stream = state.stream;
  if (state.files.empty() || state.file == state.files.back() || stream.to_resume) return;
  if (is_shaking(stream)) {
    if (context.seconds_since(state.arrivals.frames_ns.value_or(stream.opened_ns)) < kSilenceS)
      return;
    cut_off_event(context);
  }
  if (stream.clock) follow(context, stream.clock->finish());
  std::optional<state::Stream> position = saved_stream(state);
  state.file = state.files.back();
  stream.clock.reset();
  stream.path.reset();
  stream.motion.clear();
  context.changed();
  if (position) resume_stream(context, *std::move(position));
}

void tick_stream(Context& context) {
  BuildingState& state = context.state;
  LiveStream& stream = state.stream;
  if (stream.to_resume) {
    if (context.seconds_since(stream.opened_ns) < kLongestWarmUpS) return;
    begin_cold(context);
  }
  if (stream.clock) follow(context, stream.clock->tick(context.now, is_shaking(stream)));
  note_progress(context);
  if (stream.failure && stream.path && stream.path->time_ns()) stream.failure.reset();
  // An open event that the fast path has passed by without finding it again.
  constexpr double kPassedS = 10;
  const std::optional<TimeNs> time_ns = stream.path ? stream.path->time_ns() : std::nullopt;
  for (state::EventEntry& entry : *state.saved.mutable_events()) {
    if (!entry.open()) continue;
    const TimeNs trigger_ns = to_time_ns(entry.event().trigger_time());
    const double past_s =
        time_ns ? seconds_between(trigger_ns + stream.clock->usual_shift_ns(), *time_ns) : 0;
    if (!time_ns || past_s > kPassedS || past_s < -to_seconds(kWarmUpNs) ||
        context.seconds_since(state.arrivals.frames_ns.value_or(stream.opened_ns)) >
            state.settings.stale_after_s) {
      close_event(context, entry);
    }
  }
  take_next_file(context);
}

void resume_stream(Context& context, state::Stream stream) {
  // More than this was stored without a commit only if commits failed. A search takes that.
  constexpr double kMostUnrecordedS = 300;
  BuildingState& state = context.state;
  WarmUpJob job = {
      .map = to_clock_map(stream.segments()),
      .window = {std::max(stream.start_ns() - kSecondNs, stream.judged_ns() - kWarmUpNs),
                 stream.judged_ns()}};
  for (const auto& [channel, head_ns] : stream.heads_ns()) {
    job.window.to_ns = std::max(job.window.to_ns, head_ns);
  }
  std::map<std::string, double> unrecorded_s;
  for (const SampleSpan& span : state.unrecorded.all() | std::views::reverse) {
    if (length_s(span.window) + unrecorded_s[span.channel] > kMostUnrecordedS) continue;
    unrecorded_s[span.channel] += length_s(span.window);
    job.unrecorded.add(span);
  }
  state.stream.to_resume = std::move(stream);
  state.stream.opened_ns = context.now.steady_ns;
  context.start(std::move(job), kWarmUpUrgency);
}

void take(Context& context, Job& job, WarmUpJob& work) {
  BuildingState& state = context.state;
  LiveStream& stream = state.stream;
  const state::Stream& saved = *stream.to_resume;
  std::map<std::string, TimeNs> heads_ns;
  std::vector<SampleBlock> blocks;
  for (const SampleBlock& block : work.stream) {
    const auto head = saved.heads_ns().find(block.channel);
    if (head == saved.heads_ns().end() || !has_channel(*state.file, block.channel)) continue;
    SampleBlock part = ingest::slice(block, block.start_ns,
                                     head->second - ingest::half_period_ns(block.sample_rate_hz));
    if (part.values.empty()) continue;
    TimeNs& head_ns = heads_ns.try_emplace(block.channel, part.end_ns()).first->second;
    head_ns = std::max(head_ns, part.end_ns());
    blocks.push_back(std::move(part));
  }
  if (!job.error && !blocks.empty()) run_fast_path(context, {});
  if (!stream.path) return begin_cold(context);

  stream.clock.emplace(state.file->conditioning.max_channel_lag_s);
  stream.clock->resume(work.map, heads_ns, saved.start_ns(), context.now);
  stream.path->resume(saved.judged_ns(), saved.shaking());
  stream.to_resume.reset();
  for_each_packet(blocks, kSecondNs, [&](const std::vector<SampleBlock>& packet) {
    run_fast_path(context, packet);
    return true;
  });
  push_unrecorded(context, std::move(work.unrecorded_blocks));
  map_live_event(state);
  stream.has_new_frames = false;  // They are not news.
  note_progress(context);
  state.arrivals.newest_stamp_ns = *stream.clock->newest_ns() - stream.clock->usual_shift_ns();
  context.effects.state_changed = true;
}

std::optional<state::Stream> saved_stream(const BuildingState& state) {
  const LiveStream& live = state.stream;
  if (live.to_resume || !live.clock || !live.clock->newest_ns()) return live.to_resume;
  state::Stream stream;
  stream.set_start_ns(live.clock->start_ns());
  const std::optional<TimeNs> closed_ns = live.path ? live.path->closed_until_ns() : std::nullopt;
  // A fast path that warms up, or has just failed, has given no time yet.
  stream.set_judged_ns(closed_ns.value_or(
      std::max(live.clock->start_ns(), *live.clock->newest_ns() - kCommitIntervalNs)));
  stream.set_shaking(is_shaking(live));
  *stream.mutable_segments() = to_segments(live.clock->map());
  for (const auto& [channel, head_ns] : live.clock->heads_ns()) {
    (*stream.mutable_heads_ns())[channel] = head_ns;
  }
  stream.set_building_version(state.file->version);
  return stream;
}

ingest::SampleSpans stream_tail(const state::Stream& stream) {
  ingest::SampleSpans tail;
  const ingest::ClockMap map = to_clock_map(stream.segments());
  for (const auto& [channel, head_ns] : stream.heads_ns()) {
    const TimeWindow window = {stream.judged_ns() - kWarmUpNs, head_ns + kWarmUpNs};
    for (const ingest::MappedSpan& each : ingest::spans_of(map, channel, window))
      tail.add(each.span);
  }
  return tail;
}

}  // namespace plumbline::server
