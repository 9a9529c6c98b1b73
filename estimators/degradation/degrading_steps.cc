#include "estimators/degradation/degrading_steps.h"

#include <algorithm>
#include <cmath>

#include "estimators/signal/integration.h"

namespace plumbline::estimators {
namespace {

// The share of a story's shear that the law gets wrong.
constexpr double kShearError = 0.3;
// Those errors persist for this long. White noise of equal effect is larger by the root of it.
constexpr double kErrorPeriods = 0.25;
// Shares of the running level: the disturbance of a floor without a sensor, a sensor's error, and
// the error and the slip of a span. Slip far above error makes each particle follow the sensors.
constexpr double kFreeDisturbance = 0.1;
constexpr double kSensorError = 0.02;
constexpr double kSpanError = 0.003;
constexpr double kSlip = 0.3;
// Shaking says little about the parameters until it is this many times the sensor's noise, or this
// share of the strongest so far.
constexpr double kInformativeNoises = 30;
constexpr double kInformativeShare = 0.1;
constexpr double kLargestDiscount = 100;
// In one period of shaking: the parameters' relative wander, and their pull towards the prior.
constexpr Parameters kWanderPerPeriod = {0.06, 0.1, 0.05, 0.08, 0.05};
constexpr double kReversionPerPeriod = 0.01;
// Far below any sensor's noise; they keep a record of zeros from dividing by zero.
constexpr double kLeastAcceleration = 1e-7;
constexpr double kLeastDisplacementM = 1e-10;

}  // namespace

StepMaker::StepMaker(const AxisSetup& setup, const DegradingModel& model)
    : levels_(model.levels),
      steps_per_period_(setup.building.period_s() * setup.options.sample_rate_hz),
      sample_rate_hz_(setup.options.sample_rate_hz),
      span_mean_square_(levels_.size()) {
  const ShearBuilding& building = setup.building;
  const std::vector<double>& shape = building.modes.front().shape;
  for (const int level : levels_) {
    double shear_kg = 0;
    for (int i = level - 1; i < building.stories(); ++i) {
      shear_kg += building.masses_kg[i] * shape[i] / peak_magnitude(shape);
    }
    carried_mass_.push_back(std::max(shear_kg, building.masses_kg[level - 1]) / model.mean_mass_kg);
  }
}

void StepMaker::track_levels(std::span<const double> acceleration) {
  double largest = 0;
  for (const double value : acceleration.subspan(1)) largest = std::max(largest, value * value);
  mean_square_ += (largest - mean_square_) / steps_per_period_;
  // A sudden onset must not find the noises still sized for the quiet.
  mean_square_ = std::max(mean_square_, largest / 4) + kAboveSubnormal;
  peak_mean_square_ = std::max(peak_mean_square_, mean_square_);

  window_.push_back(acceleration.front());
  if (window_.size() > sample_rate_hz_) {
    const double latest = noise_floor(window_, sample_rate_hz_);
    noise_ = noise_known_ ? std::min(noise_, latest) : latest;
    noise_known_ = true;
    window_.clear();
  } else if (!noise_known_) {
    noise_ = std::sqrt(mean_square_);
  }
}

void StepMaker::make(std::span<const double> acceleration, std::span<const double> displacement_m,
                     ModelStep& step) {
  track_levels(acceleration);
  const double shaking = std::sqrt(mean_square_) + kLeastAcceleration;
  const double threshold =
      std::hypot(kInformativeNoises * noise_, kInformativeShare * std::sqrt(peak_mean_square_));
  // Growing as the shaking falls, or minutes of integrated noise would add up to a softer building.
  const double informative = shaking + threshold * std::min(threshold / shaking, kLargestDiscount);
  const double periods = std::pow(shaking / informative, 2) / steps_per_period_;
  const double whitening = std::sqrt(std::max(kErrorPeriods * steps_per_period_, 1.0));

  step.ground_acceleration = (previous_ground_ + acceleration.front()) / 2;
  previous_ground_ = acceleration.front();
  step.disturbance = kFreeDisturbance * shaking;
  step.sensor_noise = noise_ + kLeastAcceleration;
  step.reversion = kReversionPerPeriod * periods;
  for (int j = 0; j < kParameterCount; ++j)
    step.wander[j] = kWanderPerPeriod[j] * std::sqrt(periods);

  step.levels.resize(levels_.size());
  double below_m = 0;
  for (std::size_t s = 0; s < levels_.size(); ++s) {
    const double span_m = displacement_m[levels_[s] - 1] - below_m;
    below_m += span_m;
    double& square = span_mean_square_[s];
    square += (span_m * span_m - square) / steps_per_period_;
    square = std::max(square, span_m * span_m / 4) + kAboveSubnormal;
    const double size_m = std::sqrt(square) + kLeastDisplacementM;
    // What an unexplained acceleration can move in one step, should the span itself be still.
    const double jolt_m = informative / (sample_rate_hz_ * sample_rate_hz_);
    step.levels[s] = {.span_m = span_m,
                      .span_noise_m = kSpanError * size_m,
                      .slip_m = kSlip * size_m + 10 * jolt_m,
                      .acceleration = acceleration[s + 1],
                      .shear_noise = kSensorError * shaking,
                      .shear_error = kShearError * whitening * carried_mass_[s] * informative};
  }
}

}  // namespace plumbline::estimators
