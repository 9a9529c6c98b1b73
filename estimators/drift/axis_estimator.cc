#include "estimators/drift/axis_estimator.h"

#include <cmath>

#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

ShearBuilding AxisSetup::current_building() const {
  if (initial_stiffness_ratio().empty()) return building;
  std::vector<double> ratios;
  for (const Band& ratio : initial_stiffness_ratio()) ratios.push_back(ratio.value);
  return with_stiffness_ratios(building, ratios);
}

bool ends_timeline_step(std::size_t sample, std::size_t count, double sample_rate_hz) {
  if (sample + 1 == count) return true;
  return sample > 0 &&
         std::floor(sample / sample_rate_hz) > std::floor((sample - 1) / sample_rate_hz);
}

AxisEstimate run_through(AxisEstimator& estimator, const AxisSetup& setup,
                         const AxisRecord& record) {
  const std::size_t count = record.front().size();
  const double rate_hz = setup.options.sample_rate_hz;
  AxisHistory history{.displacement_m = zero_rows(setup.building.stories(), count)};
  std::vector<double> frame(record.size());
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = record[i][k];
    estimator.push(frame);
    const std::span<const double> displacement = estimator.displacement_m();
    for (std::size_t i = 0; i < displacement.size(); ++i) {
      history.displacement_m[i][k] = displacement[i];
    }
    history.ground_acceleration_m_per_s2.push_back(estimator.ground_acceleration_m_per_s2());
    if (ends_timeline_step(k, count, rate_hz)) {
      history.timeline.push_back(estimator.estimate(0).state);
      history.timeline.back().time_s = k / rate_hz;
    }
  }
  AxisEstimate estimate = estimator.estimate(kEventDraws);
  estimate.history = std::move(history);
  return estimate;
}

void distrust_unless_slight(AxisEstimate& estimate) {
  constexpr double kSlightDriftRatio = 0.001;  // A fifth of the usual warning limit.
  for (const StoryEstimate& story : estimate.state.stories) {
    if (story.peak_drift_ratio.high > kSlightDriftRatio) estimate.reliable = false;
  }
}

}  // namespace plumbline::estimators
