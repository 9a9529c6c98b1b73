#include "ingest/conditioning/neighbour_check.h"

#include <numbers>
#include <numeric>
#include <utility>

#include "ingest/conditioning/signal_watch.h"

namespace plumbline::ingest {
namespace {

constexpr double kStepS = 0.1;
constexpr double kOffsetGain = 2 * std::numbers::pi * 0.05 * kStepS;
constexpr double kLowPassGain = 2 * std::numbers::pi * 0.2 * kStepS;
constexpr double kShakingMPerS2 = 0.02;  // Well above noise, once averaged over a step.
constexpr int kFewestShakingS = 8;
constexpr int kMostShakingS = 120;
constexpr int kCalmS = 5;
// Farther apart, the top of a flexible building does move against its base.
constexpr int kNearStories = 4;
constexpr double kMirrorCorrelation = -0.6;
constexpr double kCopyCorrelation = 0.8;
constexpr double kUnitRatio = 6;  // The nearest confusion, of g with m/s2, is 9.8.
constexpr double kAnyShapeRatio = 60;

}  // namespace

NeighbourCheck::NeighbourCheck(const ConditioningSetup& setup, std::span<HealthLog> logs)
    : logs_(logs),
      step_frames_(FrameGrid(setup.sample_rate_hz).frames_in(kStepS)),
      channels_(logs.size()) {
  std::vector<std::size_t> left(logs.size());
  std::iota(left.begin(), left.end(), 0);
  std::ranges::stable_sort(left, {}, [&](std::size_t i) { return setup.channels[i].level; });
  while (!left.empty()) {
    Chain chain;
    std::size_t lower = left.front();
    left.erase(left.begin());
    for (auto next = left.begin(); next != left.end();) {
      const ChannelSetup& below = setup.channels[lower];
      const ChannelSetup& above = setup.channels[*next];
      if (!are_parallel(below, above)) {
        ++next;
        continue;
      }
      // Swaying on still ground, a level moves in proportion to its height.
      const double sway = below.level > 0 ? static_cast<double>(above.level) / below.level : 1;
      chain.push_back(
          {.lower = lower,
           .upper = *next,
           .sign = std::copysign(1, std::cos(above.direction_rad - below.direction_rad)),
           .stories = above.level - below.level,
           .largest_ratio = std::max(kUnitRatio, 2 * sway)});
      lower = *next;
      next = left.erase(next);
    }
    if (!chain.empty()) chains_.push_back(std::move(chain));
  }
}

void NeighbourCheck::push(std::span<const double> values) {
  for (std::size_t i = 0; i < values.size(); ++i) channels_[i].sum += values[i];
  if (++frames_ == step_frames_) end_step();
}

void NeighbourCheck::end_step() {
  constexpr double kNegligibleMPerS2 = 1e-30;  // Keeps the decay out of slow subnormal numbers.
  frames_ = 0;
  for (Channel& channel : channels_) {
    const double mean = std::exchange(channel.sum, 0) / step_frames_;
    if (std::isnan(mean) || std::isnan(channel.offset)) {
      channel = {.offset = mean};
      continue;
    }
    const double motion = mean - channel.offset + kNegligibleMPerS2;
    channel.offset += kOffsetGain * motion;
    channel.half_way += kLowPassGain * (motion + kNegligibleMPerS2 - channel.half_way);
    channel.slow += kLowPassGain * (channel.half_way - channel.slow);
    channel.strongest = std::max(channel.strongest, std::abs(motion));
  }
  for (Chain& chain : chains_) {
    for (Link& link : chain) {
      const Channel& lower = channels_[link.lower];
      const Channel& upper = channels_[link.upper];
      if (std::isnan(lower.offset) || std::isnan(upper.offset)) continue;
      link.lower_power += lower.slow * lower.slow;
      link.upper_power += upper.slow * upper.slow;
      link.cross += link.sign * lower.slow * upper.slow;
    }
  }
}

void NeighbourCheck::end_second(TimeNs time_ns) {
  bool shaking = false;
  for (Channel& channel : channels_) {
    shaking = std::exchange(channel.strongest, 0) > kShakingMPerS2 || shaking;
  }
  shaking_s_ += shaking;
  calm_s_ = shaking ? 0 : std::min(calm_s_ + 1, kCalmS);
  if (calm_s_ == kCalmS || shaking_s_ == kMostShakingS) judge(time_ns);
}

void NeighbourCheck::finish(TimeNs time_ns) {
  judge(time_ns);
  std::ranges::fill(channels_, Channel{});
  frames_ = calm_s_ = 0;
}

void NeighbourCheck::judge(TimeNs time_ns) {
  if (shaking_s_ < kFewestShakingS) return start_over();
  for (Chain& chain : chains_) {
    for (Link& link : chain) {
      const double correlation = link.cross / std::sqrt(link.lower_power * link.upper_power);
      // Motion that the two do not share says nothing, so the last finding stands.
      if (!(std::abs(correlation) > -kMirrorCorrelation)) continue;
      const double ratio = std::sqrt(link.upper_power / link.lower_power);
      const bool copy = std::abs(correlation) > kCopyCorrelation;
      const double largest = copy ? link.largest_ratio : kAnyShapeRatio;
      link.reversed = link.stories <= kNearStories && correlation < 0;
      link.out_of_scale = ratio > largest || 1 / ratio > (copy ? kUnitRatio : kAnyShapeRatio);
    }
  }
  const auto before = std::exchange(blamed_, {});
  for (const Chain& chain : chains_) {
    blame(
        chain, &Link::reversed, Fault::kReversedPolarity, time_ns,
        "at long periods it moves against its neighbour; check the polarity and direction of both");
    blame(chain, &Link::out_of_scale, Fault::kWrongUnits, time_ns,
          "it moves like its neighbour, but many times more or less; check the units of both");
  }
  for (const auto& entry : before) {
    if (std::ranges::find(blamed_, entry) == blamed_.end()) logs_[entry.first].clear(entry.second);
  }
  start_over();
}

// Broken links split a chain into two camps. The smaller is wrong; of two equals, the upper.
void NeighbourCheck::blame(const Chain& chain, bool Link::* broken, Fault fault, TimeNs time_ns,
                           const char* detail) {
  std::vector<std::size_t> with_lowest{chain.front().lower};
  std::vector<std::size_t> against;
  bool opposed = false;
  for (const Link& link : chain) {
    opposed = opposed != link.*broken;
    (opposed ? against : with_lowest).push_back(link.upper);
  }
  for (const std::size_t channel : against.size() <= with_lowest.size() ? against : with_lowest) {
    logs_[channel].raise(fault, time_ns, detail);
    blamed_.emplace_back(channel, fault);
  }
}

void NeighbourCheck::start_over() {
  shaking_s_ = 0;
  for (Chain& chain : chains_) {
    for (Link& link : chain) link.lower_power = link.upper_power = link.cross = 0;
  }
}

}  // namespace plumbline::ingest
