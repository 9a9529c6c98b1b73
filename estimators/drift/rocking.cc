#include "estimators/drift/rocking.h"

#include <map>

#include "estimators/drift/measured_motion.h"
#include "estimators/signal/integration.h"
#include "estimators/signal/live_displacement.h"

namespace plumbline::estimators {
namespace {

// By least squares, each sensor's weight in the floor's slope along the axis. Empty if the sensors
// do not show that slope apart from the other one.
std::vector<double> slope_weights(const std::vector<VerticalSensor>& sensors, int axis) {
  constexpr double kLeastSpreadM2 = 0.5;   // Two sensors a metre apart.
  constexpr double kLeastResolved = 0.93;  // Two in a line 15 degrees off the axis.
  Rows arms_m;
  std::vector<double> centre_m(2);
  for (const VerticalSensor& sensor : sensors) {
    arms_m.push_back({sensor.x_m, sensor.y_m});
    for (int i = 0; i < 2; ++i) centre_m[i] += arms_m.back()[i] / sensors.size();
  }
  Rows spread_m2 = zero_rows(2, 2);
  for (std::vector<double>& arm : arms_m) {
    for (int i = 0; i < 2; ++i) arm[i] -= centre_m[i];
    for (int i = 0; i < 4; ++i) spread_m2[i / 2][i % 2] += arm[i / 2] * arm[i % 2];
  }
  if (spread_m2[axis][axis] < kLeastSpreadM2) return {};
  const std::vector<double> inverse = pseudo_inverse(spread_m2, 1e-3)[axis];
  if (dot(inverse, spread_m2[axis]) < kLeastResolved) return {};
  std::vector<double> weights;
  weights.reserve(arms_m.size());
  for (const std::vector<double>& arm : arms_m) weights.push_back(dot(inverse, arm));
  return weights;
}

}  // namespace

std::vector<LevelRotation> level_rotations(const AxisSetup& setup,
                                           std::span<const VerticalSensor> sensors,
                                           std::span<const std::vector<double>> acceleration) {
  const double rate_hz = setup.options.sample_rate_hz;
  const AxisRecord filled =
      with_short_gaps_filled({acceleration.begin(), acceleration.end()}, rate_hz);
  std::map<int, std::vector<std::size_t>> by_level;
  for (std::size_t i = 0; i < filled.size(); ++i) {
    if (!has_gap(filled[i], 0, filled[i].size())) by_level[sensors[i].level].push_back(i);
  }
  std::vector<LevelRotation> rotations;
  for (const auto& [level, indices] : by_level) {
    std::vector<VerticalSensor> own;
    for (const std::size_t index : indices) own.push_back(sensors[index]);
    const std::vector<double> weights = slope_weights(own, setup.axis);
    if (weights.empty()) continue;
    std::vector<double> turning(filled.front().size());
    for (std::size_t i = 0; i < indices.size(); ++i) {
      // The side that the building leans towards goes down.
      for (std::size_t k = 0; k < turning.size(); ++k)
        turning[k] -= weights[i] * filled[indices[i]][k];
    }
    const double corner_hz = corner_for_record(turning, setup.building.frequency_hz(), rate_hz);
    rotations.push_back({level, displacement_by_butterworth(turning, corner_hz, rate_hz)});
  }
  return rotations;
}

}  // namespace plumbline::estimators
