#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "estimators/drift/estimate.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {

// Of the standard normal distribution. A quantile's probability is strictly between 0 and 1.
double normal_density(double z);
double normal_cdf(double z);
double normal_quantile(double probability);

// normal_cdf to within 1e-13 and several times faster: its Taylor series about the nearest node.
class NormalCdfTable {
 public:
  static const NormalCdfTable& shared();

  // `z` may be infinite, but not NaN.
  double operator()(double z) const {
    const double position = (std::min(std::max(z, -kReach), kReach) + kReach) * kNodesPerUnit;
    const int node = static_cast<int>(position + 0.5);  // NOLINT(bugprone-incorrect-roundings)
    const double t = position - node;
    const auto& c = series_[node];
    const double square = t * t;
    return c[0] + t * c[1] + square * (c[2] + t * c[3] + square * (c[4] + t * c[5]));
  }

 private:
  static constexpr double kReach = 8;
  static constexpr int kNodesPerUnit = 32;
  static constexpr int kNodes = 2 * static_cast<int>(kReach) * kNodesPerUnit + 1;

  NormalCdfTable();

  std::array<std::array<double, 6>, kNodes> series_{};
};

// The number of successes. Where both outcomes are expected more than 30 times, it is a rounded
// normal variable with the same mean and variance.
int draw_binomial(int trials, double probability, Random& random);

// The median and the 90% band of at least one value. Reorders them.
Band percentile_band(std::span<double> values);

}  // namespace plumbline::estimators
