#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "estimators/drift/estimate.h"
#include "estimators/loss/residual_drift.h"

// From a drift estimate to the demands on a building's assemblies.

namespace plumbline::server {

// The estimate's own draws. A list that is incomplete or not finite is left empty.
estimators::BuildingDemands observed_demands(const estimators::BuildingEstimate& estimate,
                                             std::size_t stories);

// What the sensors leave unknown.
struct DemandGaps {
  std::array<bool, estimators::kAxisCount> assumed{};         // It has only the other axis's draws.
  std::array<bool, estimators::kAxisCount> residual_drawn{};  // Otherwise the peaks must give it.
  bool lower_bound = false;
  std::vector<estimators::Notice> notices;
};

// An axis that was not seen was still shaken. It gets the other axis's draws with a wider spread;
// an unreliable one gets the larger of those and its own.
DemandGaps fill_gaps(const estimators::BuildingEstimate& estimate, std::uint64_t seed,
                     estimators::BuildingDemands& demands);

// For each of the `observed` lists of draws in turn, the share of the final peak that had been
// reached by `time_s`, from the final pass's timeline.
std::vector<double> peak_shares(const estimators::BuildingEstimate& final,
                                const estimators::BuildingDemands& observed, double time_s);
// The demands at that time. A story keeps only the drift beyond what it finally springs back by.
estimators::BuildingDemands scaled_demands(estimators::BuildingDemands observed,
                                           const std::vector<double>& shares);

}  // namespace plumbline::server
