#include "ingest/conditioning/clock_vote.h"

#include <fmt/format.h>

#include <utility>

namespace plumbline::ingest {
namespace {

constexpr double kWildS = 3600;  // No link delays samples for so long.
// At first the building's time is only that of whichever block came first.
constexpr double kProvisionalS = 30;
constexpr double kShortestWaitS = 2;
constexpr double kStraysKeptLags = 4;

// Times may lie centuries apart, which a difference in nanoseconds cannot hold.
double seconds_from(TimeNs from_ns, TimeNs to_ns) {
  return to_seconds(to_ns) - to_seconds(from_ns);
}

double duration_s(const SampleBlock& block) {
  return static_cast<double>(block.values.size()) / block.sample_rate_hz;
}

}  // namespace

ClockVote::ClockVote(const ConditioningSetup& setup, std::span<HealthLog> logs, Aligner& aligner)
    : logs_(logs),
      aligner_(aligner),
      lag_s_(std::max(setup.max_channel_lag_s, kShortestWaitS)),
      // Well inside the lag, or a channel that stepped ahead would leave the others behind.
      margin_ns_(to_ns(lag_s_ / 2)),
      voters_(logs.size()) {}

std::optional<TimeNs> ClockVote::now_ns() const {
  return std::max(aligner_.newest_ns(), began_ns_);
}

bool ClockVote::is_ahead(const SampleBlock& block) const {
  return block.start_ns > *now_ns() + margin_ns_;
}

bool ClockVote::was_jumped_over(const SampleBlock& block) const {
  return jump_ && block.end_ns() > jump_->from_ns - 2 * margin_ns_ &&
         block.start_ns < jump_->to_ns - 2 * margin_ns_;
}

// Whether the block speaks for an earlier time. One that is only sent again or filled in must not.
bool ClockVote::is_behind(std::size_t channel, const SampleBlock& block) const {
  const Voter& voter = voters_[channel];
  if (!voter.joined) {
    return was_jumped_over(block) || seconds_from(block.end_ns(), *began_ns_) > kWildS;
  }
  if (!was_jumped_over(block)) return false;
  if (!voter.strays.empty()) return true;
  // A clock that is put right resumes where it would have been; a backlog where it left off.
  const double resumed_s = seconds_from(jump_->from_ns, block.start_ns);
  const double away_s = seconds_from(jump_->to_ns, *now_ns());
  return std::abs(seconds_from(*voter.offered_end_ns, block.start_ns)) > kShortestWaitS &&
         resumed_s > away_s - kShortestWaitS;
}

void ClockVote::offer(std::size_t channel, const SampleBlock& block) {
  Voter& voter = voters_[channel];
  if (!began_ns_) began_ns_ = block.start_ns;
  const bool stray = is_ahead(block) || is_behind(channel, block);
  voter.offered_end_ns = block.end_ns();
  if (stray) {
    aligner_.excuse(channel);
    voter.strays.insert(
        std::ranges::upper_bound(voter.strays, block.start_ns, {}, &SampleBlock::start_ns), block);
    voter.unopposed_s += duration_s(block);
    ++voter.unopposed_blocks;
    return;
  }
  const auto before_ns = aligner_.end_ns(channel);
  aligner_.offer(channel, block);
  voter.joined = true;
  if (aligner_.end_ns(channel) == before_ns) return;
  drop_strays(channel, voter.strays.size());
  for (Voter& other : voters_) {
    other.unopposed_s = 0;
    other.unopposed_blocks = 0;
  }
}

void ClockVote::decide() {
  if (std::ranges::all_of(voters_, [](const Voter& voter) { return voter.strays.empty(); })) return;
  while (move_once(false)) {
  }
  for (std::size_t channel = 0; channel < voters_.size(); ++channel) {
    const std::vector<SampleBlock>& strays = voters_[channel].strays;
    std::size_t surplus = strays.size();
    for (double kept_s = 0; surplus > 0 && kept_s < kStraysKeptLags * lag_s_; --surplus) {
      kept_s += duration_s(strays[surplus - 1]);
    }
    // Those that the building's time has reached without their channel following are wrong too.
    while (surplus + 1 < strays.size() && !is_ahead(strays[surplus]) && is_ahead(strays.back())) {
      ++surplus;
    }
    drop_strays(channel, surplus);
  }
}

void ClockVote::finish() {
  while (move_once(true)) {
  }
  for (std::size_t channel = 0; channel < voters_.size(); ++channel) {
    drop_strays(channel, voters_[channel].strays.size());
    voters_[channel] = {};
  }
  began_ns_.reset();
  jump_.reset();
}

bool ClockVote::move_once(bool last_chance) {
  std::optional<TimeNs> earliest_ns;
  for (std::size_t channel = 0; channel < voters_.size(); ++channel) {
    const std::vector<SampleBlock>& strays = voters_[channel].strays;
    if (strays.empty()) continue;
    if (!is_ahead(strays.back()) && !is_behind(channel, strays.back())) {
      readmit(channel);  // It had a gap, and the others have come level.
      return true;
    }
    if (!wins(channel, last_chance)) continue;
    earliest_ns = std::min(earliest_ns.value_or(strays.front().start_ns), strays.front().start_ns);
  }
  if (earliest_ns) move_to(*earliest_ns);
  return earliest_ns.has_value();
}

bool ClockVote::wins(std::size_t channel, bool last_chance) const {
  const Voter& voter = voters_[channel];
  const SampleBlock& first = voter.strays.front();
  int allies = 0;
  int opponents = 0;
  for (std::size_t i = 0; i < voters_.size(); ++i) {
    const Voter& other = voters_[i];
    if (other.strays.empty()) {
      opponents += aligner_.awaits(i) && other.offered_end_ns.has_value();
    } else {
      allies += std::abs(seconds_from(first.start_ns, other.strays.front().start_ns)) <=
                kStraysKeptLags * lag_s_;
    }
  }
  const double distance_s = seconds_from(*now_ns(), first.start_ns);
  const bool provisional = !jump_ && seconds_from(*began_ns_, *now_ns()) < kProvisionalS;
  if (provisional && std::abs(distance_s) > kWildS) {
    // Of two clocks, the later is the one that could not be undone.
    if (allies > opponents && allies > 1) return true;
    if (distance_s < 0 && allies == opponents && !aligner_.has_emitted()) return true;
  }
  if (!is_ahead(first)) {
    if (!was_jumped_over(first) || allies < opponents) return false;
    return seconds_from(first.start_ns, voter.strays.back().end_ns()) >= lag_s_ / 2;
  }
  if (opponents == 0 && (distance_s < kWildS || last_chance)) return true;
  const double needed_s = allies > opponents ? lag_s_ : 2 * lag_s_;
  return voter.unopposed_s >= needed_s && (voter.unopposed_blocks > 1 || opponents == 0);
}

void ClockVote::move_to(TimeNs time_ns) {
  const TimeNs from_ns = *now_ns();
  const bool forwards = time_ns > from_ns;
  const bool provisional = !aligner_.has_emitted();
  if (provisional && std::abs(seconds_from(from_ns, time_ns)) > kWildS) {
    // What was taken so far was outvoted before any of it went out.
    for (std::size_t channel = 0; channel < voters_.size(); ++channel) {
      if (voters_[channel].joined && voters_[channel].strays.empty()) {
        logs_[channel].renew(Fault::kClockStep, from_ns, "the clock disagrees with the others");
      }
    }
    aligner_.discard(Fault::kClockStep);
    jump_.reset();
  } else {
    aligner_.emit_all();
    if (!forwards) aligner_.reset();
    jump_ = forwards ? std::optional(Jump{from_ns, time_ns}) : std::nullopt;
  }
  began_ns_ = time_ns;
  for (Voter& voter : voters_) {
    voter.joined = false;
    voter.unopposed_s = 0;
    voter.unopposed_blocks = 0;
  }
  for (std::size_t channel = 0; channel < voters_.size(); ++channel) {
    if (!forwards && !provisional && !voters_[channel].strays.empty()) {
      logs_[channel].note(
          Fault::kClockStep, time_ns,
          fmt::format("the building's time went back by {:.6g} s", seconds_from(time_ns, from_ns)));
    }
  }
  readmit_all();
}

void ClockVote::readmit(std::size_t channel) {
  for (const SampleBlock& block : std::exchange(voters_[channel].strays, {})) offer(channel, block);
}

// In time order across the channels, as if they arrived now.
void ClockVote::readmit_all() {
  std::vector<std::pair<std::size_t, SampleBlock>> blocks;
  for (std::size_t channel = 0; channel < voters_.size(); ++channel) {
    for (SampleBlock& block : std::exchange(voters_[channel].strays, {})) {
      blocks.emplace_back(channel, std::move(block));
    }
  }
  std::ranges::stable_sort(blocks, {}, [](const auto& entry) { return entry.second.start_ns; });
  for (const auto& [channel, block] : blocks) offer(channel, block);
}

void ClockVote::drop_strays(std::size_t channel, std::size_t count) {
  std::vector<SampleBlock>& strays = voters_[channel].strays;
  for (const SampleBlock& block : std::span(strays).first(count)) {
    const double ahead_s = seconds_from(*now_ns(), strays.back().start_ns);
    // Behind, in a span that was jumped over, it is a backlog.
    const Fault fault = was_jumped_over(block) ? Fault::kOutOfOrder : Fault::kClockStep;
    logs_[channel].renew(fault, *now_ns(),
                         fmt::format("its times are {:.6g} s {} the building's", std::abs(ahead_s),
                                     ahead_s > 0 ? "ahead of" : "behind"));
    logs_[channel].drop(fault, block.values.size());
  }
  strays.erase(strays.begin(), strays.begin() + count);
}

}  // namespace plumbline::ingest
