#pragma once

#include <span>
#include <vector>

#include "estimators/drift/estimate.h"

namespace plumbline::estimators {

// What torsion adds to one axis: the peak drift at the worse of the plan's two edges, over that at
// its centre. Sway and twist are summed sample by sample, since their peaks rarely coincide.
class EdgeDrift {
 public:
  EdgeDrift(std::vector<double> story_heights_m, double edge_distance_m);

  // The first two are by floor, from the ground. The last is the diaphragm's, and NaN above the
  // ground when no twist is measured.
  void push(std::span<const double> displacement_m, std::span<const double> twist_rad,
            std::span<const double> twist_acceleration);
  void reset();

  // A story's peak drift ratio at the edge, given a method's value for the centre.
  double at_edge(std::size_t story, double centre_drift_ratio) const {
    return centre_drift_ratio + edge_[story] - centre_[story];
  }

  // Moves drift from the centre to the edge; bands and draws keep their proportions.
  void apply(AxisState& state) const;
  void apply(AxisEstimate& estimate) const;

 private:
  double factor(std::size_t story, double centre_drift_ratio) const;

  std::vector<double> heights_m_;
  double edge_distance_m_;
  std::vector<double> centre_;
  std::vector<double> edge_;
  bool twist_lost_ = false;
};

}  // namespace plumbline::estimators
