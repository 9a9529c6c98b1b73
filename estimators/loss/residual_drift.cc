#include "estimators/loss/residual_drift.h"

#include <algorithm>
#include <cmath>

#include "estimators/loss/distributions.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {

double median_residual_drift(double peak_drift_ratio, double yield_drift_ratio) {
  if (peak_drift_ratio < yield_drift_ratio) return 0;
  if (peak_drift_ratio < 4 * yield_drift_ratio) return 0.3 * (peak_drift_ratio - yield_drift_ratio);
  return peak_drift_ratio - 3 * yield_drift_ratio;
}

ResidualDrift estimate_residual_drift(const BuildingDemands& demands,
                                      const MeasuredResidualDrift& measured,
                                      const ResidualDriftRules& rules, std::size_t draws,
                                      std::size_t repeats, std::uint64_t seed) {
  constexpr std::uint64_t kFirstStream = 0x4c52'0000;
  ResidualDrift result;
  std::vector<double> residual(draws * repeats);
  std::vector<double> largest;
  for (int axis = 0; axis < kAxisCount; ++axis) {
    const auto& peaks = demands[axis].drift_ratio;
    const auto& drawn = demands[axis].residual_drift_ratio;
    const std::size_t stories = std::max({peaks.size(), drawn.size(), measured[axis].size()});
    for (std::size_t story = 0; story < stories; ++story) {
      Random random(seed, kFirstStream + story * kAxisCount + axis);
      const bool surveyed = story < measured[axis].size() && measured[axis][story].has_value();
      if (surveyed) {
        const MeasuredDrift& drift = *measured[axis][story];
        for (double& value : residual) {
          value = std::abs(random.normal(drift.drift_ratio, drift.standard_deviation));
        }
      } else if (story < drawn.size() && !drawn[story].empty()) {
        for (std::size_t i = 0; i < residual.size(); ++i) {
          residual[i] = drawn[story][i / repeats % drawn[story].size()];
        }
      } else if (rules.yield_drift_ratio && story < peaks.size() && !peaks[story].empty()) {
        for (std::size_t i = 0; i < residual.size(); ++i) {
          const double peak = peaks[story][i / repeats % peaks[story].size()];
          const double median = median_residual_drift(peak, *rules.yield_drift_ratio);
          residual[i] = median > 0 ? std::min(peak, random.lognormal(median, rules.dispersion)) : 0;
        }
      } else {
        continue;
      }
      largest.resize(residual.size());
      for (std::size_t i = 0; i < residual.size(); ++i) {
        largest[i] = std::max(largest[i], residual[i]);
      }
      result.axes[axis].push_back(
          {static_cast<int>(story) + 1, percentile_band(residual), surveyed});
    }
  }
  // pelicun gives each story and direction a capacity of its own, so that height alone condemns a
  // building. Whether to rebuild is one decision, so here there is one capacity.
  for (const double drift : largest) {
    result.beyond_repair_probability.push_back(normal_cdf(
        std::log(drift / rules.beyond_repair_drift_ratio) / rules.beyond_repair_dispersion));
  }
  return result;
}

}  // namespace plumbline::estimators
