#include "estimators/modal/vibration_mode.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace plumbline::estimators {

double modal_assurance(std::span<const double> first, std::span<const double> second) {
  double cross = 0;
  double first_square = 0;
  double second_square = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    if (std::isnan(first[i] * second[i])) continue;
    cross += first[i] * second[i];
    first_square += first[i] * first[i];
    second_square += second[i] * second[i];
  }
  return cross == 0 ? 0 : cross * cross / (first_square * second_square);
}

void normalise_shape(VibrationMode& mode) {
  double largest = 0;
  for (const double value : mode.shape) {
    if (std::abs(value) > std::abs(largest)) largest = value;
  }
  if (largest == 0) return;
  for (double& value : mode.shape) value /= largest;
  for (double& value : mode.shape_deviation) value /= std::abs(largest);
}

void apply_uncertainty_laws(VibrationMode& mode, double duration_s) {
  const double radians = 2 * std::numbers::pi * mode.frequency_hz * duration_s;
  const double deviation = std::sqrt(mode.damping_ratio / radians);
  mode.frequency_deviation_hz =
      std::max(mode.frequency_deviation_hz, deviation * mode.frequency_hz);
  mode.damping_deviation = std::max(mode.damping_deviation, deviation);
}

std::vector<VibrationMode> distinct_modes(const std::vector<VibrationMode>& best_first) {
  constexpr double kSameShape = 0.8;
  std::vector<VibrationMode> kept;
  for (const VibrationMode& mode : best_first) {
    // With one shape, peaks that lie within each other's half-power bands cannot be told apart.
    const auto is_same = [&](const VibrationMode& other) {
      const double reach_hz =
          (mode.damping_ratio + other.damping_ratio) * other.frequency_hz +
          2 * std::min(mode.frequency_deviation_hz, other.frequency_deviation_hz);
      return std::abs(mode.frequency_hz - other.frequency_hz) < reach_hz &&
             modal_assurance(mode.shape, other.shape) > kSameShape;
    };
    if (std::ranges::none_of(kept, is_same)) kept.push_back(mode);
  }
  std::ranges::sort(kept, {}, &VibrationMode::frequency_hz);
  return kept;
}

}  // namespace plumbline::estimators
