#include "estimators/signal/live_displacement.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace plumbline::estimators {
namespace {

constexpr double kCornerStep = 3;
// What each stage gains over the one above it, as a share of the envelope.
constexpr std::array<double, 3> kStageWorth = {1, 0.3, 0.1};
// A tilt or a glitch is not white noise. Whatever the weights say, the low corners may change the
// result by no more than this many envelopes.
constexpr double kLargestCorrection = 1.5;
constexpr double kEnvelopeMemoryPeriods = 3;
// The noise floor is the quietest second's, and may rise by this factor each second.
constexpr double kNoiseRise = 1.01;
// The fade leaves little of the velocity error that an abrupt start would, even if the building is
// slower than on file.
constexpr double kFadePeriods = 2;
constexpr double kDoubtAfterFade = 0.25;

}  // namespace

double highest_corner_hz(double first_mode_hz) {
  // A stiff building also follows the ground statically, and that motion reaches down to 1 Hz.
  constexpr double kCeilingHz = 0.4;
  return std::min(first_mode_hz / 3, kCeilingHz);
}

LiveDisplacement::Stage LiveDisplacement::make_stage(double corner_hz, double first_mode_hz,
                                                     double sample_rate_hz) {
  // The filter's impulse response peaks at 0.4 / corner, and decays at half the corner.
  return {DisplacementFilter(corner_hz, sample_rate_hz),
          displacement_noise_gain_s2(corner_hz, sample_rate_hz), 0.4 * first_mode_hz / corner_hz,
          std::exp(-std::numbers::pi * corner_hz / sample_rate_hz)};
}

LiveDisplacement::LiveDisplacement(double first_mode_hz, double sample_rate_hz)
    : stages_([&] {
        const auto stage = [&](double divisor) {
          return make_stage(highest_corner_hz(first_mode_hz) / divisor, first_mode_hz,
                            sample_rate_hz);
        };
        return std::array{stage(1), stage(kCornerStep), stage(kCornerStep * kCornerStep)};
      }()),
      fade_samples_(static_cast<int>(std::ceil(kFadePeriods * sample_rate_hz / first_mode_hz))),
      noise_window_(static_cast<int>(std::max(sample_rate_hz, 20.0))),
      envelope_decay_(std::exp(-first_mode_hz / (kEnvelopeMemoryPeriods * sample_rate_hz))) {}

void LiveDisplacement::track_noise(double acceleration) {
  window_sum_ += (acceleration - previous_) * (acceleration - previous_);
  previous_ = acceleration;
  if (++window_count_ < noise_window_) return;
  const double latest = std::sqrt(window_sum_ / (2 * noise_window_));
  noise_ = noise_ > 0 ? std::min(latest, noise_ * kNoiseRise) : latest;
  window_sum_ = 0;
  window_count_ = 0;
}

// The building may already be moving, at a velocity that we cannot know. Once the shaking dwarfs
// that of the first half period, that velocity no longer matters and the fade gives way.
double LiveDisplacement::fade_in(double acceleration) {
  constexpr double kDwarfs = 3;
  const double progress = std::min(static_cast<double>(++age_) / fade_samples_, 1.0);
  largest_ = std::max(largest_, std::abs(acceleration));
  if (progress <= 0.5 / kFadePeriods) largest_at_start_ = largest_;
  if (largest_ == 0) return 0;
  const double need = std::min(kDwarfs * largest_at_start_ / largest_, 1.0);
  doubt(need * kDoubtAfterFade);
  return acceleration * (1 - need * (1 + std::cos(std::numbers::pi * progress)) / 2);
}

double LiveDisplacement::push(double acceleration) {
  track_noise(acceleration);
  if (age_ < 2 * fade_samples_) {
    acceleration = fade_in(acceleration);
  }
  const double rough = stages_[0].filter.push(acceleration);
  envelope_m_ = std::max(std::abs(rough), envelope_m_ * envelope_decay_);

  double above = rough;
  double trust = 1;
  double correction = 0;
  for (std::size_t i = 1; i < stages_.size(); ++i) {
    Stage& stage = stages_[i];
    const double value = stage.filter.push(acceleration);
    constexpr double kNegligibleM = 1e-30;  // Keeps the ratio defined, and all of it normal.
    stage.swing_m = stage.swing_m * stage.swing_decay + kNegligibleM;
    const double worth = kStageWorth[i] * envelope_m_ + kNegligibleM;
    const double error = noise_ * stage.noise_gain_s2 + stage.swing_m;
    trust *= worth * worth / (worth * worth + error * error);
    correction += trust * (value - above);
    above = value;
  }
  const double limit = kLargestCorrection * envelope_m_;
  return rough + std::clamp(correction, -limit, limit);
}

void LiveDisplacement::inherit(const LiveDisplacement& other, double weight) {
  const auto add = [weight](Biquad& to, const Biquad& from) {
    to.s1 += weight * from.s1;
    to.s2 += weight * from.s2;
  };
  for (std::size_t i = 0; i < stages_.size(); ++i) {
    add(stages_[i].filter.high_pass, other.stages_[i].filter.high_pass);
    add(stages_[i].filter.integrator, other.stages_[i].filter.integrator);
    stages_[i].swing_m += std::abs(weight) * other.stages_[i].swing_m;
  }
  // Sensors that come and go again and again must not inflate it, as a sum of magnitudes would.
  envelope_m_ = std::max(envelope_m_, std::min(std::abs(weight), 1.0) * other.envelope_m_);
  previous_ += weight * other.previous_;
  noise_ = std::max(noise_, other.noise_);
  age_ = other.age_;
  largest_ = other.largest_;
  largest_at_start_ = other.largest_at_start_;
}

void LiveDisplacement::doubt(double share) {
  for (Stage& stage : stages_) {
    stage.swing_m = std::max(stage.swing_m, share * stage.swing_gain * envelope_m_);
  }
}

double corner_for_record(std::span<const double> acceleration, double first_mode_hz,
                         double sample_rate_hz) {
  constexpr double kNoiseShareOfPeak = 0.015;
  // Below this, tilt and hysteresis in the sensor matter more than its white noise.
  constexpr double kLowestShare = 0.2;
  const double highest_hz = highest_corner_hz(first_mode_hz);
  const double peak_m =
      peak_magnitude(displacement_by_butterworth(acceleration, highest_hz, sample_rate_hz));
  const double noise_m = noise_floor(acceleration, sample_rate_hz) *
                         displacement_noise_gain_s2(highest_hz, sample_rate_hz);
  if (!(peak_m > 0)) return highest_hz;
  // Noise grows as the corner to the power -3/2.
  const double share = std::pow(noise_m / (kNoiseShareOfPeak * peak_m), 2.0 / 3);
  return highest_hz * std::clamp(share, kLowestShare, 1.0);
}

}  // namespace plumbline::estimators
