#pragma once

#include <span>
#include <vector>

#include "estimators/drift/posterior.h"
#include "estimators/signal/random.h"
#include "estimators/structure/shear_building.h"

namespace plumbline::estimators {

// What one particle of a filter bank has been through.
struct SwayHistory {
  double first_period_s = 0;
  double longest_period_s = 0;
  double roof_m = 0;  // The peak.
  bool has_wall = false;
};

// The elastic drift at which the building probably yields. It is higher when the period held
// steady.
double likely_yield_drift_ratio(std::span<const SwayHistory> histories);

// A bank's filters soften the whole building alike, but real damage gathers, and a sensor above it
// cannot tell where. So each particle picks a story, and gives it part of the sway that damage
// added.
class Gathering {
 public:
  Gathering(ShearBuilding building, std::size_t particles, Random random);

  // Turns each particle's elastic drifts into those of a damaged building, and sets its stiffness.
  void apply(std::span<const SwayHistory> histories, Posterior& posterior) const;

 private:
  void apply_to(std::size_t particle, const SwayHistory& history, double yield_drift_ratio,
                Posterior& posterior) const;

  struct Weakness {
    int story = 0;
    double share = 0;       // Of the added sway, that the story takes.
    double resistance = 0;  // To yielding: a quantile, from 0 to 1.
  };

  ShearBuilding building_;
  double height_m_;
  std::vector<Weakness> weaknesses_;  // By particle.
};

}  // namespace plumbline::estimators
