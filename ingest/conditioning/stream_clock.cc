#include "ingest/conditioning/stream_clock.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace plumbline::ingest {
namespace {

constexpr double kShortestLagS = 2;
// A clock that is steered jumps by less than this. Its stamps are believed.
constexpr double kSmallestStepS = 0.25;
// How much the delay of a link in real time varies, and for how long it must have kept to that.
constexpr double kDelayJitterS = 2;
constexpr double kRealTimeAfterS = 5;
constexpr double kPaceKnownAfterS = 0.9;
constexpr double kLongestRunS = 120;
// The channels' records end at different moments, up to this many lags apart.
constexpr double kRecordLags = 3.5;
// No event lasts so long, and no digitizer keeps a backlog for so long.
constexpr double kLongestEventS = 600;
constexpr double kOldestBacklogS = 30 * 86'400;
// A shift of this size still fits into 64 bits of nanoseconds.
constexpr double kLargestStepS = 200 * 365 * 86'400.0;
// The server's own clock may be this far out.
constexpr double kWallClockErrorS = 60;
constexpr std::size_t kMostSegments = 256;

double duration_s(const SampleBlock& block) {
  return static_cast<double>(block.values.size()) / block.sample_rate_hz;
}

bool is_near(double apart_s, const SampleBlock& block) {
  return std::abs(apart_s) <= 2.5 / block.sample_rate_hz;
}

// In time order, unless a clock stepped back among them. Each channel then keeps its own order.
void put_in_order(std::vector<LayeredBlock>& blocks) {
  const auto start_of = [](const LayeredBlock& each) { return each.block.start_ns; };
  if (std::ranges::is_sorted(blocks, {}, start_of)) return;
  if (std::ranges::all_of(blocks, [](const LayeredBlock& each) { return each.layer == 0; })) {
    std::ranges::stable_sort(blocks, {}, start_of);
  }
}

}  // namespace

TimeWindow StreamClock::Run::stamps() const {
  return {blocks.front().block.start_ns, blocks.back().block.end_ns()};
}

bool StreamClock::Channel::is_real_time() const {
  return head_ns && seconds_between(steady_since_ns, arrival_ns) >= kRealTimeAfterS;
}

// Whether the stream's next block should have come by now. Without a pace to go by, it always has.
bool StreamClock::Channel::is_overdue(Now now) const {
  return !is_real_time() || seconds_between(arrival_ns, now.steady_ns) >= 1.5 * block_s + 0.5;
}

// Whether the run came just as the stream's next samples would have.
bool StreamClock::Channel::run_keeps_pace() const {
  const auto is_on_time = [&](TimeNs when_ns, double samples_s) {
    return std::abs(seconds_between(arrival_ns, when_ns) - samples_s) <= kDelayJitterS;
  };
  return is_real_time() && !run.is_aside &&
         is_on_time(run.first_arrival_ns, duration_s(run.blocks.front().block)) &&
         is_on_time(run.last_arrival_ns, length_s(run.stamps()));
}

StreamClock::StreamClock(double lag_s) : lag_s_(std::max(lag_s, kShortestLagS)) {}

void StreamClock::resume(const ClockMap& map, const std::map<std::string, TimeNs>& heads_ns,
                         TimeNs start_ns, Now now) {
  start_ns_ = resumed_ns_ = start_ns;
  advance_arrival_ns_ = now.steady_ns;
  for (const auto& [name, head_ns] : heads_ns) {
    Channel& channel = channels_[name];
    channel = {.segments = map.contains(name) ? map.at(name) : std::vector<ClockSegment>(1),
               .head_ns = head_ns,
               .blocks = 2,
               .arrival_ns = now.steady_ns,
               .steady_since_ns = now.steady_ns};
    while (channel.segments.size() > 1 &&
           channel.segments.back().from_ns > head_ns - kSecondNs / 40) {
      channel.segments.pop_back();  // The samples of it did not reach the disk.
    }
    channel.shift_ns = channel.segments.back().shift_ns;
    newest_ns_ = std::max(newest_ns_.value_or(head_ns), head_ns);
  }
}

StreamClock::Outcome StreamClock::push(std::vector<LayeredBlock> blocks, Now now, bool shaking) {
  Outcome outcome;
  outcome.accepted.reserve(blocks.size());
  put_in_order(blocks);
  for (LayeredBlock& block : blocks) offer(std::move(block), now, outcome);
  decide(now, shaking, outcome);
  return outcome;
}

StreamClock::Outcome StreamClock::tick(Now now, bool shaking) {
  // While nothing else comes either, a short run may yet prove to be a step before a broken link.
  constexpr double kShortRunS = 5;
  constexpr double kLongestWaitS = 60;
  Outcome outcome;
  decide(now, shaking, outcome);
  for (auto& [name, channel] : channels_) {
    Run& run = channel.run;
    if (run.blocks.empty() || outcome.must_begin_anew) continue;
    const bool may_be_step = !run.is_aside && length_s(run.stamps()) < kShortRunS;
    const double block_s = std::min(duration_s(run.blocks.back().block), lag_s_);
    if (seconds_between(run.last_arrival_ns, now.steady_ns) <
        (may_be_step ? kLongestWaitS : 2 * block_s + 1)) {
      continue;
    }
    set_aside(run, outcome);
    run = {};
  }
  return outcome;
}

StreamClock::Outcome StreamClock::begin_anew(Now now) {
  Outcome outcome;
  for (auto& [name, channel] : channels_) channel = {.run = std::move(channel.run)};
  newest_ns_.reset();
  move_to(channels_.at(leader_), now, outcome);
  decide(now, false, outcome);
  return outcome;
}

StreamClock::Outcome StreamClock::finish() {
  Outcome outcome;
  for (auto& [name, channel] : channels_) {
    set_aside(channel.run, outcome);
    channel.run = {};
  }
  return outcome;
}

void StreamClock::offer(LayeredBlock block, Now now, Outcome& outcome) {
  Channel& channel = channels_[block.block.channel];
  const Run& run = channel.run;
  // One that joins has most likely the clock that the others have now.
  if (newest_ns_ && run.blocks.empty() && !is_in_stream(channel))
    channel.shift_ns = usual_shift_ns();
  // After a step of a second, the next block follows on from both.
  const bool continues_run =
      !run.blocks.empty() && !run.is_aside &&
      is_near(seconds_between(run.stamps().to_ns, block.block.start_ns), block.block);
  if (continues_run || !fits(channel, block)) return hold(channel, std::move(block), now, outcome);
  const std::optional<TimeNs> head_ns = channel.head_ns;
  accept(channel, std::move(block), false, now, outcome);
  if (channel.head_ns != head_ns) set_aside(channel.run, outcome);
}

// How far a stamp of the channel lies ahead of the stream.
double StreamClock::ahead_s(const Channel& channel, TimeNs stamp_ns) const {
  return seconds_between(*newest_ns_ - channel.shift_ns, stamp_ns);
}

bool StreamClock::fits(const Channel& channel, const LayeredBlock& layered) const {
  if (!newest_ns_) return true;
  const SampleBlock& block = layered.block;
  if (seconds_between(resumed_ns_ - channel.shift_ns, block.end_ns()) <= -lag_s_) return false;
  // Well inside the lag, or a channel that jumped ahead would leave the others behind.
  if (ahead_s(channel, block.start_ns) > lag_s_ / 2) return false;
  if (!channel.head_ns) return true;
  const double overlap_s = seconds_between(block.start_ns, *channel.head_ns - channel.shift_ns);
  const bool was_overtaken =
      layered.layer <= channel.segments.back().layer && overlap_s <= lag_s_ / 2 + channel.block_s;
  return overlap_s <= kSmallestStepS || was_overtaken;
}

void StreamClock::accept(Channel& channel, LayeredBlock layered, bool was_set_aside, Now now,
                         Outcome& outcome) {
  SampleBlock& block = layered.block;
  block.start_ns += channel.shift_ns;
  const TimeNs end_ns = block.end_ns();
  if (!newest_ns_) start_ns_ = resumed_ns_ = block.start_ns;
  if (end_ns > channel.head_ns) {
    const ClockSegment segment = {
        std::max(block.start_ns, channel.head_ns.value_or(block.start_ns)) -
            half_period_ns(block.sample_rate_hz),
        layered.layer, channel.shift_ns};
    std::vector<ClockSegment>& segments = channel.segments;
    if (segments.empty() || !segments.back().reads_like(segment)) segments.push_back(segment);
    if (segments.size() > kMostSegments) segments.erase(segments.begin());
    const double delay_s = seconds_between(end_ns, now.steady_ns);
    if (!channel.head_ns || std::abs(delay_s - channel.delay_s) > kDelayJitterS) {
      channel.delay_s = delay_s;
      channel.steady_since_ns = now.steady_ns;
    }
    channel.head_ns = end_ns;
    channel.blocks = std::min(channel.blocks + 1, 2);
    channel.block_s = duration_s(block);
    channel.arrival_ns = now.steady_ns;
  }
  if (end_ns > newest_ns_) {
    newest_ns_ = end_ns;
    advance_arrival_ns_ = now.steady_ns;
    for (auto& [name, other] : channels_) other.run.unopposed_s = other.run.unopposed_blocks = 0;
  }
  outcome.accepted.push_back({std::move(block), layered.layer, channel.shift_ns, was_set_aside});
}

void StreamClock::hold(Channel& channel, LayeredBlock layered, Now now, Outcome& outcome) {
  Run& run = channel.run;
  const SampleBlock& block = layered.block;
  if (!run.blocks.empty() &&
      std::abs(seconds_between(run.stamps().to_ns, block.start_ns)) > kSmallestStepS) {
    set_aside(run, outcome);
    run = {};
  }
  if (run.blocks.empty()) run.first_arrival_ns = now.steady_ns;
  run.last_arrival_ns = now.steady_ns;
  ++run.unopposed_blocks;
  run.unopposed_s += duration_s(block);
  if (run.is_aside) outcome.set_aside.push_back({block.channel, layered.layer, window_of(block)});
  run.blocks.push_back(std::move(layered));
  while (run.blocks.size() > 1 && length_s(run.stamps()) > kLongestRunS) {
    set_aside(run, outcome);
    run.blocks.pop_front();
  }
}

void StreamClock::set_aside(Run& run, Outcome& outcome) {
  if (run.blocks.empty() || std::exchange(run.is_aside, true)) return;
  for (const auto& [block, layer] : run.blocks) {
    outcome.set_aside.push_back({block.channel, layer, window_of(block)});
  }
}

// Takes the run into the stream, as far as it fits.
void StreamClock::admit(Channel& channel, Now now, Outcome& outcome) {
  Run run = std::exchange(channel.run, {});
  for (LayeredBlock& each : run.blocks) {
    if (fits(channel, each)) {
      accept(channel, std::move(each), run.is_aside, now, outcome);
    } else if (!run.is_aside) {
      outcome.set_aside.push_back({each.block.channel, each.layer, window_of(each.block)});
    }
  }
}

// Takes the leader's run into the stream, and then those of the channels that agree with it.
void StreamClock::move_to(Channel& leader, Now now, Outcome& outcome) {
  admit(leader, now, outcome);
  for (auto& [name, other] : channels_) {
    if (!other.run.blocks.empty() && fits(other, other.run.blocks.back()))
      admit(other, now, outcome);
  }
}

void StreamClock::decide(Now now, bool shaking, Outcome& outcome) {
  for (auto entry = channels_.begin(); entry != channels_.end();) {
    auto& [name, channel] = *entry++;
    Run& run = channel.run;
    if (run.blocks.empty()) continue;
    const TimeNs start_ns = run.stamps().from_ns;
    if (fits(channel, run.blocks.back()) && start_ns + channel.shift_ns >= channel.head_ns &&
        (!run.is_aside || length_s(run.stamps()) >= lag_s_)) {
      // It had a gap, and the others have come level.
    } else if (const std::optional<TimeNs> shift_ns = shift_after_step(channel, now, shaking)) {
      if (*shift_ns != channel.shift_ns) {
        outcome.steps.push_back({name, seconds_between(*shift_ns, channel.shift_ns)});
      }
      channel.shift_ns = *shift_ns;
    } else if (should_move_to(channel, now)) {
      if (ahead_s(channel, start_ns) < 0 || is_tentative()) {
        leader_ = name;
        outcome.must_begin_anew = true;
        return;
      }
      newest_ns_ = resumed_ns_ = start_ns + channel.shift_ns;
      move_to(channel, now, outcome);
    } else {
      // The others have gone on without it for so long that it cannot be waited for.
      if (!is_in_stream(channel) && advance_arrival_ns_ > run.first_arrival_ns &&
          length_s(run.stamps()) > kRecordLags * lag_s_) {
        set_aside(run, outcome);
      }
      continue;
    }
    admit(channel, now, outcome);
    entry = channels_.begin();  // The stream has changed for the others too.
  }
}

// Channels that share a clock must stay aligned, so one shift serves all that stepped alike.
std::optional<TimeNs> StreamClock::shift_of_neighbour(const Channel& channel) const {
  const TimeWindow stamps = channel.run.stamps();
  for (const auto& [name, other] : channels_) {
    if (other.shift_ns == channel.shift_ns || !is_in_stream(other)) continue;
    const bool follows_on =
        channel.head_ns &&
        std::abs(seconds_between(*channel.head_ns - other.shift_ns, stamps.from_ns)) <= lag_s_ / 2;
    const bool is_level =
        !is_in_stream(channel) && std::abs(ahead_s(other, stamps.to_ns)) <= kRecordLags * lag_s_;
    if (follows_on || is_level) return other.shift_ns;
  }
  return std::nullopt;
}

// The shift that makes the run follow on, if the evidence is that the channel's clock stepped.
std::optional<TimeNs> StreamClock::shift_after_step(const Channel& channel, Now now,
                                                    bool shaking) const {
  const Run& run = channel.run;
  const TimeWindow stamps = run.stamps();
  if (run.blocks.size() < 2 || length_s(stamps) < 1) return std::nullopt;
  if (run.is_aside && is_in_stream(channel)) return std::nullopt;
  if (const std::optional<TimeNs> shift_ns = shift_of_neighbour(channel)) return shift_ns;
  if (run.is_aside || !channel.head_ns || !channel.is_overdue(now)) return std::nullopt;

  const double step_s = seconds_between(*channel.head_ns - channel.shift_ns, stamps.from_ns);
  const double others_ahead_s = seconds_between(*channel.head_ns, *newest_ns_);
  const double pause_s = seconds_between(channel.arrival_ns, run.first_arrival_ns);
  const bool contradicts = step_s < 0 && run.blocks.front().layer > 0;
  const bool is_no_outage =
      shaking && (step_s > std::max(kLongestEventS, 2 * pause_s) || step_s < -kOldestBacklogS);
  // A backlog starts at any moment too, but then comes faster, or fills a hole in the stream.
  const double arrival_s = seconds_between(run.first_arrival_ns, run.last_arrival_ns);
  const double taking_s = length_s(stamps) - duration_s(run.blocks.front().block);
  const bool fills_hole =
      step_s < 0 && stamps.from_ns >= start_ns_ - channel.shift_ns &&
      spans_of({{"", channel.segments}}, "", moved(stamps, channel.shift_ns)).front().shift_ns ==
          channel.shift_ns;
  const bool came_on_time = channel.run_keeps_pace() && std::abs(step_s) > kDelayJitterS &&
                            !fills_hole && arrival_s >= kPaceKnownAfterS &&
                            taking_s < 1.4 * arrival_s;
  if (!(contradicts || is_no_outage || came_on_time) ||
      std::abs(seconds_between(*channel.head_ns, stamps.from_ns)) > kLargestStepS ||
      others_ahead_s > length_s(stamps) + lag_s_) {
    return std::nullopt;
  }
  // Where the others went on, they show how much time has passed. A run that holds more than that
  // began with a stray block, and its stamps are true.
  const double passed_s = channel.is_real_time()
                              ? seconds_between(channel.arrival_ns, run.last_arrival_ns)
                              : others_ahead_s;
  const double surplus_s = length_s(stamps) - passed_s;
  if (others_ahead_s > kSmallestStepS && std::abs(surplus_s + step_s) < std::abs(surplus_s) / 2) {
    return channel.shift_ns;
  }
  return *channel.head_ns - stamps.from_ns;
}

bool StreamClock::should_move_to(const Channel& channel, Now now) const {
  const Run& run = channel.run;
  const bool may_be_step =
      channel.run_keeps_pace() &&
      (!channel.is_overdue(now) ||
       seconds_between(run.first_arrival_ns, run.last_arrival_ns) < kPaceKnownAfterS);
  if (may_be_step) return false;
  const auto [allies, opponents] = vote_on(channel);
  const double jump_s = ahead_s(channel, run.stamps().from_ns);
  const double pause_s = seconds_between(advance_arrival_ns_, run.last_arrival_ns);
  const bool is_stream = run.blocks.size() > 1 && length_s(run.stamps()) >= 1;
  const bool is_unopposed = run.unopposed_blocks > 1 && run.unopposed_s >= 1;
  const double run_early_s = seconds_between(now.wall_ns, run.stamps().to_ns);
  const double stream_early_s = -ahead_s(channel, now.wall_ns);
  const bool is_supported = is_stream && allies >= opponents;
  if (is_supported && is_unopposed && is_tentative()) return true;
  if (jump_s < 0) {
    // The stream is dated in the future and the run is not, or only the run still arrives.
    const bool is_correction =
        stream_early_s > kWallClockErrorS && std::abs(run_early_s) < stream_early_s / 2;
    const bool has_stopped = is_unopposed && pause_s >= std::max(3.0, 1.5 * channel.block_s + 1);
    return is_supported && (is_correction || has_stopped);
  }
  // Of two streams, the later is the live one, unless it is later than the present.
  if (is_supported && allies > opponents && run_early_s <= kWallClockErrorS &&
      (run.is_aside || opponents > 0)) {
    return true;
  }
  if (run.unopposed_blocks == 0 || !channel.is_overdue(now)) return false;
  if (opponents == 0) return is_unopposed || pause_s >= jump_s / 2;
  return is_unopposed && run.unopposed_s >= (allies > opponents ? 1 : 2) * lag_s_;
}

StreamClock::Vote StreamClock::vote_on(const Channel& channel) const {
  Vote vote;
  const double own_s = ahead_s(channel, channel.run.stamps().to_ns);
  for (const auto& [name, other] : channels_) {
    if (!other.run.blocks.empty() &&
        std::abs(ahead_s(other, other.run.stamps().to_ns) - own_s) <= kRecordLags * lag_s_) {
      ++vote.allies;
    } else if (is_in_stream(other)) {
      ++vote.opponents;
    }
  }
  return vote;
}

bool StreamClock::is_in_stream(const Channel& channel) const {
  return channel.head_ns && seconds_between(*channel.head_ns, *newest_ns_) <= kRecordLags * lag_s_;
}

bool StreamClock::has(const std::string& channel) const {
  return channels_.contains(channel) && is_in_stream(channels_.at(channel));
}

bool StreamClock::is_tentative() const {
  return newest_ns_ && seconds_between(start_ns_, *newest_ns_) < lag_s_ &&
         std::ranges::none_of(channels_, [](const auto& entry) { return entry.second.blocks > 1; });
}

bool StreamClock::is_real_time() const {
  return std::ranges::any_of(channels_,
                             [](const auto& entry) { return entry.second.is_real_time(); });
}

void StreamClock::forget_before(TimeNs time_ns) {
  for (auto& [name, channel] : channels_) {
    std::vector<ClockSegment>& segments = channel.segments;
    while (segments.size() > 1 && segments[1].from_ns <= time_ns) segments.erase(segments.begin());
  }
}

SampleSpans StreamClock::waiting() const {
  SampleSpans spans;
  for (const auto& [name, channel] : channels_) {
    if (channel.run.is_aside) continue;
    for (const auto& [block, layer] : channel.run.blocks) spans.add(name, layer, window_of(block));
  }
  return spans;
}

ClockMap StreamClock::map() const {
  ClockMap map;
  for (const auto& [name, channel] : channels_) {
    if (channel.head_ns) map.emplace(name, channel.segments);
  }
  return map;
}

std::map<std::string, TimeNs> StreamClock::heads_ns() const {
  std::map<std::string, TimeNs> heads;
  for (const auto& [name, channel] : channels_) {
    if (channel.head_ns) heads.emplace(name, *channel.head_ns);
  }
  return heads;
}

// In a tie, the smaller shift.
TimeNs StreamClock::usual_shift_ns() const {
  std::map<TimeNs, int> counts;
  for (const auto& [name, channel] : channels_) {
    if (is_in_stream(channel)) ++counts[channel.shift_ns];
  }
  const auto rank = [](const auto& entry) {
    return std::pair(entry.second, -std::abs(entry.first));
  };
  return counts.empty() ? 0 : std::ranges::max_element(counts, {}, rank)->first;
}

std::vector<std::string> StreamClock::channels_out_of_step() const {
  const TimeNs usual_ns = usual_shift_ns();
  std::vector<std::string> names;
  for (const auto& [name, channel] : channels_) {
    if (is_in_stream(channel) && channel.shift_ns != usual_ns) names.push_back(name);
  }
  return names;
}

}  // namespace plumbline::ingest
