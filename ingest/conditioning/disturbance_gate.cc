#include "ingest/conditioning/disturbance_gate.h"

#include <fmt/format.h>

#include <utility>

namespace plumbline::ingest {
namespace {

constexpr double kCellS = 0.1;
constexpr double kMemoryS = 3;
constexpr double kRestMPerS2 = 0.05;  // Root mean square; a tall building in a gale.
// A sample, or the mean over a cell, stands out at this many times its usual size, which noise
// reaches less than once in years. Below the floors a disturbance integrates to nothing of note.
constexpr double kStandOut = 7;
constexpr double kSampleFloorMPerS2 = 0.02;
constexpr double kSmoothedFloorMPerS2 = 0.004;
constexpr double kWitnessShare = 0.05;  // Of the suspect's peak; a knock travels less well.
constexpr double kSameInstantS = 0.03;  // No wave is so quick, but a fault of the digitizer is.
constexpr double kAloneMPerS2 = 0.3;    // The whole building feels real motion of this size.
constexpr double kStillMPerS2 = 0.01;

double squared(double value) {
  return value * value;
}

}  // namespace

DisturbanceGate::DisturbanceGate(const ConditioningSetup& setup, std::span<HealthLog> logs,
                                 FrameStage next)
    : grid_(setup.sample_rate_hz),
      logs_(logs),
      next_(std::move(next)),
      cell_frames_(grid_.frames_in(kCellS)),
      second_frames_(grid_.frames_in(1)),
      memory_frames_(grid_.frames_in(kMemoryS)),
      smoothing_gain_(1.0 / cell_frames_),
      memory_gain_(1.0 / memory_frames_) {
  for (const ChannelSetup& channel : setup.channels) channels_.push_back({.level = channel.level});
}

inline bool DisturbanceGate::stands_out(const Channel& channel, double departure) const {
  const double smoothed = channel.smoothed + smoothing_gain_ * (departure - channel.smoothed);
  const bool sharp = std::abs(departure) > kSampleFloorMPerS2 &&
                     squared(departure) > squared(kStandOut) * channel.power;
  const bool shifted = std::abs(smoothed) > kSmoothedFloorMPerS2 &&
                       squared(smoothed) > squared(kStandOut) * channel.smoothed_power;
  return (sharp || shifted) && channel.power < squared(kRestMPerS2) &&
         channel.learned >= second_frames_;
}

inline void DisturbanceGate::learn(Channel& channel, double value) const {
  constexpr double kNegligibleMPerS2 = 1e-30;  // Keeps the decay out of slow subnormal numbers.
  if (channel.learned == 0) channel.baseline = value;
  const double gain = channel.learned < memory_frames_ ? 1.0 / ++channel.learned : memory_gain_;
  const double departure = value - channel.baseline;
  channel.baseline += gain * (departure + kNegligibleMPerS2);
  channel.smoothed += smoothing_gain_ * (departure - channel.smoothed + kNegligibleMPerS2);
  channel.power += gain * (squared(departure) - channel.power + squared(kNegligibleMPerS2));
  channel.smoothed_power += gain * (squared(channel.smoothed) - channel.smoothed_power);
}

void DisturbanceGate::restart(Channel& channel, FrameIndex frame) const {
  // After a short outage the old rest level stands, so that a return at another is seen as a step.
  if (frame - grid_.frames_in(kForgetAfterS) <= channel.seen_frame) return;
  channel = {.level = channel.level, .steps = channel.steps};
}

void DisturbanceGate::push(FrameIndex frame, std::span<double> values) {
  if (!held_.empty() && frame != held_end()) {
    cut_short();
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    Channel& channel = channels_[i];
    double& value = values[i];
    value -= channel.steps;
    if (channel.suspect) follow_suspect(i, frame, value);
    if (std::isnan(value)) continue;
    if (channel.seen_frame != frame - 1) restart(channel, frame);
    channel.seen_frame = frame;
    if (channel.suspect) continue;
    if (channel.alone) {
      follow_alone(i, value);
    } else if (stands_out(channel, value - channel.baseline)) {
      channel.suspect = true;
      channel.onset_frame = frame;
      channel.peak = std::abs(value - channel.baseline);
      ++suspects_;
    } else {
      learn(channel, value);
    }
  }
  if (suspects_ == 0 && held_.empty()) return next_(frame, values);
  if (held_.empty()) held_frame_ = frame;
  held_.insert(held_.end(), values.begin(), values.end());
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    const Channel& channel = channels_[i];
    if (channel.suspect && (frame + 1 - channel.onset_frame) % cell_frames_ == 0) judge(i, frame);
  }
  release();
}

void DisturbanceGate::follow_suspect(std::size_t index, FrameIndex frame, double value) {
  Channel& channel = channels_[index];
  const bool young = frame - channel.onset_frame <= 2 * cell_frames_;
  if (std::isnan(value)) {
    if (!young) return acquit(index);
    // The edge of whatever took the channel out.
    logs_[index].drop_seconds(Fault::kSpike, (frame - channel.onset_frame) / grid_.rate_hz());
    return overwrite(index, channel.baseline);
  }
  const double size = std::abs(value - channel.baseline);
  // Something far larger is an onset of its own, and is judged from its own start.
  if (!young && size > kStandOut * channel.peak) return acquit(index);
  channel.peak = std::max(channel.peak, size);
}

void DisturbanceGate::follow_alone(std::size_t index, double& value) {
  Channel& channel = channels_[index];
  // The baseline moves, since a sensor that was handled may come to rest at another tilt.
  const double departure = value - channel.baseline - channel.smoothed;
  channel.smoothed += smoothing_gain_ * departure;
  const bool calm =
      squared(departure) <= squared(kStandOut) * channel.power + squared(kSmoothedFloorMPerS2);
  channel.calm_frames = calm ? channel.calm_frames + 1 : 0;
  const bool rested = channel.calm_frames >= second_frames_;
  const bool back = rested || !building_is_still(channel);
  if (++channel.frames_out == second_frames_ || back) {
    logs_[index].drop_seconds(Fault::kExcessNoise,
                              std::exchange(channel.frames_out, 0) / grid_.rate_hz());
    logs_[index].renew(Fault::kExcessNoise, grid_.time_of(channel.seen_frame),
                       "it moves strongly while the other levels are still, so it is left out");
  }
  value = kOut;
  if (!back) return;
  if (rested && squared(channel.smoothed) > squared(kStandOut) * channel.smoothed_power) {
    channel.steps += channel.smoothed;
  }
  channel.alone = false;
  channel.smoothed = 0;
}

void DisturbanceGate::judge(std::size_t index, FrameIndex frame) {
  Channel& channel = channels_[index];
  if (borne_out(channel)) {
    // The witnesses with it, or they would wait on with nobody to bear them out.
    for (std::size_t i = 0; i < channels_.size(); ++i) acquit(i);
    return;
  }
  departures_.clear();
  for (FrameIndex at = channel.onset_frame; at <= frame; ++at) {
    departures_.push_back(held(at, index) - channel.baseline);
  }
  const OnsetFinding finding = classify_onset(
      departures_, grid_.rate_hz(), {std::sqrt(channel.power), std::sqrt(channel.smoothed_power)});
  if (finding.onset == Onset::kUndecided) return;
  if (finding.onset != Onset::kMotion) return remove(index, finding);
  if (channel.peak < kAloneMPerS2 || !building_is_still(channel)) return acquit(index);
  // Motion takes a while to climb a tall building.
  if (std::ssize(departures_) < grid_.frames_in(kLongestOnsetS)) return;
  channel.alone = true;
  channel.calm_frames = 0;
  logs_[index].drop_seconds(Fault::kExcessNoise, std::ssize(departures_) / grid_.rate_hz());
  overwrite(index, kOut);
}

bool DisturbanceGate::borne_out(const Channel& suspect) const {
  return std::ranges::any_of(channels_, [&](const Channel& other) {
    if (other.level == suspect.level || other.seen_frame != suspect.seen_frame) return false;
    if (!other.suspect) {
      return other.power > squared(std::max(kRestMPerS2, kWitnessShare * suspect.peak));
    }
    return std::abs(other.onset_frame - suspect.onset_frame) > grid_.frames_in(kSameInstantS) &&
           other.peak >= kWitnessShare * suspect.peak && suspect.peak >= kWitnessShare * other.peak;
  });
}

// It takes two other levels that are alive and still, and none that stirs: one could be unplugged.
bool DisturbanceGate::building_is_still(const Channel& channel) const {
  constexpr double kDeadMPerS2 = 1e-9;
  const Channel* witness = nullptr;
  bool two_levels = false;
  for (const Channel& other : channels_) {
    if (other.level == channel.level || other.seen_frame < channel.seen_frame - 1) continue;
    if (other.suspect || other.power > squared(kStillMPerS2)) return false;
    if (other.alone || other.power < squared(kDeadMPerS2)) continue;
    two_levels = two_levels || (witness && witness->level != other.level);
    witness = &other;
  }
  return two_levels;
}

void DisturbanceGate::acquit(std::size_t index) {
  Channel& channel = channels_[index];
  if (!std::exchange(channel.suspect, false)) return;
  --suspects_;
  for (FrameIndex at = channel.onset_frame; at < held_end(); ++at) learn(channel, held(at, index));
}

void DisturbanceGate::overwrite(std::size_t index, double value) {
  Channel& channel = channels_[index];
  for (FrameIndex at = channel.onset_frame; at < held_end(); ++at) held(at, index) = value;
  channel.suspect = false;
  channel.smoothed = 0;
  --suspects_;
}

void DisturbanceGate::remove(std::size_t index, const OnsetFinding& finding) {
  Channel& channel = channels_[index];
  Fault fault = Fault::kKnock;
  std::string what = fmt::format("a knock of {:.3g} m/s2", channel.peak);
  if (finding.onset == Onset::kSpike) {
    fault = Fault::kSpike;
    what = fmt::format("a spike of {:.3g} m/s2", channel.peak);
  } else if (finding.onset == Onset::kPulse) {
    fault = Fault::kCalibration;
    what = fmt::format("a square pulse of {:.3g} m/s2", channel.peak);
  } else if (finding.onset == Onset::kStep) {
    fault = Fault::kOffsetStep;
    what = fmt::format("a step of {:.3g} m/s2 in the offset", finding.level_m_per_s2);
  }
  logs_[index].note(fault, grid_.time_of(channel.onset_frame), what + " was removed");
  logs_[index].drop_seconds(fault, std::ssize(departures_) / grid_.rate_hz());
  channel.steps += finding.level_m_per_s2;
  overwrite(index, channel.baseline);
}

// Emits the frames before the earliest onset that is still in question.
void DisturbanceGate::release() {
  FrameIndex end = held_end();
  for (const Channel& channel : channels_) {
    if (channel.suspect) end = std::min(end, channel.onset_frame);
  }
  for (FrameIndex frame = held_frame_; frame < end; ++frame) {
    next_(frame, {&held(frame, 0), channels_.size()});
  }
  held_.erase(held_.begin(), held_.begin() + (end - held_frame_) * std::ssize(channels_));
  held_frame_ = end;
}

// Every channel is out after the held frames.
void DisturbanceGate::cut_short() {
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    if (channels_[i].suspect) follow_suspect(i, held_end(), kOut);
  }
  release();
}

void DisturbanceGate::finish() {
  if (!held_.empty()) cut_short();
  for (Channel& channel : channels_) channel.seen_frame = kBeforeAnyFrame;
}

}  // namespace plumbline::ingest
