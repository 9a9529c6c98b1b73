#include "estimators/drift/edge_drift.h"

#include <algorithm>
#include <cmath>

namespace plumbline::estimators {

EdgeDrift::EdgeDrift(std::vector<double> story_heights_m, double edge_distance_m)
    : heights_m_(std::move(story_heights_m)),
      edge_distance_m_(edge_distance_m),
      centre_(heights_m_.size()),
      edge_(heights_m_.size()) {}

void EdgeDrift::push(std::span<const double> displacement_m, std::span<const double> twist_rad,
                     std::span<const double> twist_acceleration) {
  // Without a measured twist, allow the ratio from which codes call a building irregular in
  // torsion.
  constexpr double kAssumedEdgeRatio = 1.2;
  const bool lost = std::ranges::all_of(twist_acceleration.subspan(1),
                                        [](double value) { return std::isnan(value); });
  twist_lost_ |= lost;
  for (std::size_t i = 0; i < heights_m_.size(); ++i) {
    const double sway_m = std::abs(displacement_m[i] - (i > 0 ? displacement_m[i - 1] : 0));
    const double twist = std::abs(twist_rad[i] - (i > 0 ? twist_rad[i - 1] : 0));
    centre_[i] = std::max(centre_[i], sway_m / heights_m_[i]);
    const double edge_m = lost ? kAssumedEdgeRatio * sway_m : sway_m + edge_distance_m_ * twist;
    edge_[i] = std::max(edge_[i], edge_m / heights_m_[i]);
  }
}

void EdgeDrift::reset() {
  std::ranges::fill(centre_, 0);
  std::ranges::fill(edge_, 0);
  twist_lost_ = false;
}

double EdgeDrift::factor(std::size_t story, double centre_drift_ratio) const {
  return centre_drift_ratio > 0 ? at_edge(story, centre_drift_ratio) / centre_drift_ratio : 1;
}

void EdgeDrift::apply(AxisState& state) const {
  for (std::size_t i = 0; i < state.stories.size(); ++i) {
    Band& band = state.stories[i].peak_drift_ratio;
    state.stories[i].centre_drift_ratio = band.value;
    const double edge = at_edge(i, band.value);
    const double scale = factor(i, band.value);
    band = {edge, std::min(edge, band.low * scale), std::max(edge, band.high * scale)};
  }
}

void EdgeDrift::apply(AxisEstimate& estimate) const {
  for (std::size_t i = 0; i < estimate.samples.drift_ratio.size(); ++i) {
    const double centre = estimate.state.stories[i].peak_drift_ratio.value;
    for (double& draw : estimate.samples.drift_ratio[i]) {
      draw = centre > 0 ? draw * factor(i, centre) : at_edge(i, draw);
    }
  }
  apply(estimate.state);
  if (twist_lost_) {
    estimate.notices.push_back({"torsion_lost",
                                "Twist was not measured for part of the time. Drift at the edge "
                                "was then taken as 1.2 times that at the centre."});
  }
}

}  // namespace plumbline::estimators
