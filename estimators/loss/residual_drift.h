#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "estimators/drift/estimate.h"
#include "estimators/structure/building_model.h"

// The drift that stays after the shaking, and whether it can be repaired, after FEMA P-58.

namespace plumbline::estimators {

// Draws of the peaks by axis. What is not known has no draws.
using BuildingDemands = std::array<DemandSamples, kAxisCount>;

// A survey's result, of either sign.
struct MeasuredDrift {
  double drift_ratio = 0;
  double standard_deviation = 0;
};
// By axis and story. A list may be empty or short.
using MeasuredResidualDrift = std::array<std::vector<std::optional<MeasuredDrift>>, kAxisCount>;

// The defaults are pelicun's.
struct ResidualDriftRules {
  std::optional<double> yield_drift_ratio;  // Without it, none is inferred from the peak.
  double dispersion = 0.2;                  // Of the residual drift, given the peak.
  // The lognormal capacity that the largest residual drift in the building is held against.
  double beyond_repair_drift_ratio = 0.01;
  double beyond_repair_dispersion = 0.3;
};

struct StoryResidual {
  int story = 1;
  Band drift_ratio;
  bool measured = false;
};

struct ResidualDrift {
  std::array<std::vector<StoryResidual>, kAxisCount> axes;  // Only the stories that are known.
  std::vector<double> beyond_repair_probability;  // By realization. Empty when no story is known.
};

double median_residual_drift(double peak_drift_ratio, double yield_drift_ratio);

// Makes `repeats` realizations of each draw in turn: from a survey, its own residual, or its peak.
ResidualDrift estimate_residual_drift(const BuildingDemands& demands,
                                      const MeasuredResidualDrift& measured,
                                      const ResidualDriftRules& rules, std::size_t draws,
                                      std::size_t repeats, std::uint64_t seed);

}  // namespace plumbline::estimators
