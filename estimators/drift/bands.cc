#include "estimators/drift/bands.h"

#include <algorithm>
#include <cmath>

#include "estimators/calibration/allowance.h"

namespace plumbline::estimators {
namespace {

constexpr double kCalibrationError = 0.02;
constexpr double kIntegrationError = 0.05;
constexpr double kFarDeviation = 0.2;  // What a story has when no sensor is near.
// Frames start to yield near half this drift, and are well past it at twice.
constexpr double kYieldedDriftRatio = 0.01;

Spread uniform_spread(const ShearBuilding& building, int level, double drift) {
  constexpr double kUnmeasuredLevel = 0.35;
  Spread spread{.drift = std::vector<double>(building.stories(), drift),
                .level = std::vector<double>(building.stories() + 1, kUnmeasuredLevel),
                .measured_levels = {level}};
  spread.level[level] = kCalibrationError;
  return spread;
}

}  // namespace

double share_beyond(double threshold_ratio, double drift_ratio) {
  const double square = std::pow(drift_ratio / threshold_ratio, 2);
  return square * square / (1 + square * square);
}

Spread interpolation_spread(std::span<const int> levels, std::span<const double> drift_unexplained,
                            std::span<const double> level_unexplained) {
  // What the modes leave unexplained is mostly out of step with the peak, and adds only in part.
  constexpr double kDriftShare = 0.8;
  constexpr double kLevelShare = 0.4;
  // Yielding and local modes, which reach even a floor next to a sensor. With this the bands hold
  // nine in ten of the corpus's floors.
  constexpr double kUnmodelledLevelError = 0.15;
  Spread spread{.measured_levels = {levels.begin(), levels.end()}};
  for (const double share : drift_unexplained) {
    spread.drift.push_back(std::hypot(kIntegrationError, kDriftShare * share));
  }
  for (int level = 0; level < std::ssize(level_unexplained); ++level) {
    const double unmodelled = std::ranges::count(levels, level) > 0 ? 0 : kUnmodelledLevelError;
    spread.level.push_back(
        std::hypot(kCalibrationError, kLevelShare * level_unexplained[level], unmodelled));
  }
  return spread;
}

Spread one_level_spread(const ShearBuilding& building, int level) {
  // Drift is force over stiffness, so it goes as the period squared. The lower the sensor, the less
  // it sees of that force, and the more rests on the model's resonance.
  return uniform_spread(
      building, level,
      std::hypot(0.2, 2 * building.period_uncertainty, 0.35 * unseen_share(building, level)));
}

double tracked_period_deviation(const ShearBuilding& building, int level, double period_deviation) {
  return std::hypot(0.2, 0.9 * period_deviation, 0.3 * unseen_share(building, level));
}

double unseen_share(const ShearBuilding& building, int level) {
  const Mode& first = building.modes.front();
  return 1 - std::min(1.0, std::abs(shape_at(first, level) / shape_at(first, building.stories())));
}

Notice one_level_notice() {
  return {"model_driven",
          "Only one level was measured, so drift rests on a model of the building. It cannot show "
          "permanent drift, or drift that gathers in one story. A second measured level would "
          "narrow the bands."};
}

Spread dual_kalman_spread(const ShearBuilding& building, int level) {
  // A frequency a few percent off loses the resonance, and a third of the drift with it.
  return uniform_spread(building, level, kIntegrationError + 3 * building.period_uncertainty);
}

double deviation_with_yielding(double elastic_deviation, double peak_drift_ratio) {
  constexpr double kPermanentPart = 0.12;
  const double ratio = peak_drift_ratio / kYieldedDriftRatio;
  const double yielded = ratio * ratio / (1 + ratio * ratio);
  const double elastic = elastic_deviation * elastic_deviation;
  return std::sqrt(elastic + yielded * (elastic + kPermanentPart * kPermanentPart));
}

LivePeak peak_allowing_for_damage(double elastic_deviation, double peak_drift_ratio) {
  const double yielded = share_beyond(kTypicalYieldDriftRatio, peak_drift_ratio);
  // The less is measured near a story, the more of its neighbours' drift it may hold.
  const double far = std::clamp((elastic_deviation - kIntegrationError) / kFarDeviation, 0.0, 1.0);
  const Allowance& fitted = kAllowance;
  return {
      peak_drift_ratio * std::exp(yielded * (fitted.yield_raise + far * fitted.gathering_raise)),
      std::hypot(fitted.elastic_scale * elastic_deviation,
                 yielded * (fitted.yield_deviation + far * fitted.gathering_deviation))};
}

Band lognormal_band(const LivePeak& peak) {
  const double factor = std::exp(kNormal95 * peak.log_deviation);
  return {peak.median, peak.median / factor, peak.median * factor};
}

double log_deviation_of(const Band& band) {
  return band.low > 0 ? std::log(band.high / band.low) / (2 * kNormal95) : 0;
}

}  // namespace plumbline::estimators
