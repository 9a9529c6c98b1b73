#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimators/drift/estimate.h"
#include "estimators/structure/shear_building.h"

// How wrong the methods without a posterior of their own can be, as lognormal errors.

namespace plumbline::estimators {

inline constexpr double kNormal95 = 1.6448536269514722;  // The 95th percentile of a normal.

inline constexpr double kTypicalYieldDriftRatio = 0.006;

// A smooth step in drift: 6% at half the threshold, a half at it, and 94% at twice.
double share_beyond(double threshold_ratio, double drift_ratio);

// Log standard deviations while the building stays elastic, for one set of working sensors.
struct Spread {
  std::vector<double> drift;  // By story.
  std::vector<double> level;  // Of acceleration and velocity, by level from 0.
  std::vector<int> measured_levels;
};

// `unexplained` is from the interpolants.
Spread interpolation_spread(std::span<const int> levels, std::span<const double> drift_unexplained,
                            std::span<const double> level_unexplained);
// One measured level drives the model.
Spread one_level_spread(const ShearBuilding& building, int level);
// The same, for a period that was estimated from the record to within `period_deviation`.
double tracked_period_deviation(const ShearBuilding& building, int level, double period_deviation);
// How much of the first mode's sway a sensor on this level misses: 0 on the roof, 1 on the ground.
double unseen_share(const ShearBuilding& building, int level);
Notice one_level_notice();
Spread dual_kalman_spread(const ShearBuilding& building, int level);

// Adds what yielding does: drift gathers in one story, and part of it stays.
double deviation_with_yielding(double elastic_deviation, double peak_drift_ratio);

// The same for alerts. Both effects make an elastic reading low, so the value is raised as well.
LivePeak peak_allowing_for_damage(double elastic_deviation, double peak_drift_ratio);

Band lognormal_band(const LivePeak& peak);
double log_deviation_of(const Band& band);

// Joint draws of peaks that share half of their log variance. As [peak][draw].
std::vector<std::vector<double>> lognormal_draws(std::span<const LivePeak> peaks, int draws,
                                                 std::uint64_t seed, std::uint64_t stream);

}  // namespace plumbline::estimators
