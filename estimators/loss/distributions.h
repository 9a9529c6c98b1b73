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

  // Replaces each z, which may be infinite but not NaN. Apart, the first two loops vectorise.
  template <std::size_t N>
  void apply(std::array<double, N>& values) const {
    for (double& z : values) {
      const double above = z < -kReach ? -kReach : z;
      z = above > kReach ? kReach : above;
    }
    std::array<int, N> nodes;
    for (std::size_t i = 0; i < N; ++i) {
      const double position = (values[i] + kReach) * kNodesPerUnit;
      nodes[i] = static_cast<int>(position + 0.5);  // NOLINT(bugprone-incorrect-roundings)
      values[i] = position - nodes[i];
    }
    for (std::size_t i = 0; i < N; ++i) {
      const Series& c = series_[nodes[i]];
      const double square = values[i] * values[i];
      const Pair sums = c[0] + square * (c[1] + square * c[2]);
      values[i] = sums[0] + values[i] * sums[1];
    }
  }

 private:
  // The coefficients of an even power and of the odd one after it, in one register.
  using Pair [[gnu::vector_size(16)]] = double;
  using Series = Pair[3];

  static constexpr double kReach = 8;
  static constexpr int kNodesPerUnit = 32;
  static constexpr int kNodes = 2 * static_cast<int>(kReach) * kNodesPerUnit + 1;

  NormalCdfTable();

  Series series_[kNodes] = {};
};

// The number of successes. Where both outcomes are expected more than 30 times, it is a rounded
// normal variable with the same mean and variance.
int draw_binomial(int trials, double probability, Random& random);

// The median and the 90% band of at least one value. Reorders them.
Band percentile_band(std::span<double> values);

}  // namespace plumbline::estimators
