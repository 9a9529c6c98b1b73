#include "estimators/fit/excitation.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "estimators/calibration/settings.h"
#include "estimators/drift/measured_motion.h"
#include "estimators/signal/butterworth.h"

namespace plumbline::estimators {
namespace {

// Gaps become zero, and what the steps cannot hold is filtered out first.
std::vector<float> resampled(const Excitation& excitation, std::vector<double> series,
                             double rate_hz) {
  std::ranges::replace_if(series, [](double value) { return std::isnan(value); }, 0);
  if (excitation.step_s * rate_hz > 1) {
    series = filter_zero_phase(butterworth_low_pass(4, 0.4 / excitation.step_s, rate_hz), series);
  }
  return at_steps(excitation, series, rate_hz);
}

std::vector<float> filtered_velocity(const Excitation& excitation,
                                     const std::vector<double>& acceleration, double rate_hz) {
  const VelocityFilter& filter = excitation.filter;
  // After a gap the filter is wrong until it has forgotten it.
  const auto settling_steps = static_cast<int>(4 / filter.damping);
  const std::vector<float> with_gaps = at_steps(excitation, acceleration, rate_hz);
  std::vector<float> result = resampled(excitation, acceleration, rate_hz);
  double velocity = 0;
  double sum = 0;
  int unsettled = 0;
  for (std::size_t step = 0; step < result.size(); ++step) {
    velocity += result[step] * excitation.step_s - filter.damping * velocity - filter.spring * sum;
    sum += velocity;
    unsettled = std::isnan(with_gaps[step]) ? settling_steps : std::max(0, unsettled - 1);
    result[step] = unsettled > 0 ? NAN : static_cast<float>(velocity);
  }
  return result;
}

}  // namespace

std::vector<float> at_steps(const Excitation& excitation, std::span<const double> series,
                            double sample_rate_hz) {
  std::vector<float> result(excitation.steps());
  for (std::size_t step = 0; step < result.size(); ++step) {
    result[step] =
        value_at(series, (excitation.start_s + step * excitation.step_s) * sample_rate_hz);
  }
  return result;
}

Excitation excitation_of(const AxisSetup& setup, const AxisRecord& record, double period_s) {
  const double rate_hz = setup.options.sample_rate_hz;
  const auto [first, last] = find_shaking(record, period_s, rate_hz);
  const double step_s = std::min(period_s / settings::kStepsPerPeriod, settings::kLongestStepS);
  const double radians_per_s = 2 * std::numbers::pi / period_s;
  const double corner = settings::kObserverCornerShare * radians_per_s * step_s;
  const std::vector<double>& heights_m = setup.building.heights_m;
  Excitation excitation{
      .step_s = step_s,
      .start_s = first / rate_hz,
      .height_m = std::reduce(heights_m.begin(), heights_m.begin() + setup.levels.back()),
      .filter = {static_cast<float>(std::numbers::sqrt2 * corner),
                 static_cast<float>(corner * corner)}};
  excitation.ground_m_per_s2.resize(static_cast<std::size_t>((last - first) / rate_hz / step_s) +
                                    1);
  excitation.ground_m_per_s2 = resampled(excitation, record.front(), rate_hz);
  excitation.ground_velocity_m_per_s = filtered_velocity(excitation, record.front(), rate_hz);

  const std::vector<int>& levels = setup.levels;
  for (std::size_t i = 1; i < levels.size(); ++i) {
    std::vector<double> relative = record[i];
    for (std::size_t k = 0; k < relative.size(); ++k) relative[k] -= record[0][k];
    const double top =
        i + 1 < levels.size() ? (levels[i] + levels[i + 1]) / 2.0 : setup.building.stories() + 0.5;
    const double floors = top - (levels[i - 1] + levels[i]) / 2.0;
    excitation.sensors.push_back(
        {levels[i],
         static_cast<float>(2 * settings::kObserverDampingRatio * radians_per_s * floors),
         filtered_velocity(excitation, relative, rate_hz)});
  }
  for (const LevelRotation& rotation : setup.rotations) {
    excitation.rotations.push_back(
        {rotation.level, at_steps(excitation, rotation.rotation_rad, rate_hz)});
  }
  return excitation;
}

Excitation with_sensors(const Excitation& all, std::span<const std::size_t> kept) {
  Excitation excitation = all;
  excitation.sensors.clear();
  for (const std::size_t index : kept) {
    excitation.sensors.push_back(all.sensors[index]);
    excitation.sensors.back().damper_per_s = 0;
  }
  for (const SensorDrive& sensor : all.sensors) {
    const auto nearest = std::ranges::min_element(excitation.sensors, {}, [&](const auto& other) {
      return std::abs(other.level - sensor.level);
    });
    if (nearest != excitation.sensors.end()) nearest->damper_per_s += sensor.damper_per_s;
  }
  return excitation;
}

}  // namespace plumbline::estimators
