#include "estimators/loss/distributions.h"

#include <cmath>
#include <numbers>

namespace plumbline::estimators {

double normal_density(double z) {
  return std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

double normal_cdf(double z) {
  return std::erfc(-z / std::numbers::sqrt2) / 2;
}

double normal_quantile(double probability) {
  // From the inflection at zero, Newton's steps close in from one side and never overshoot.
  constexpr int kMostSteps = 100;
  double z = 0;
  for (int i = 0; i < kMostSteps; ++i) {
    const double step = (probability - normal_cdf(z)) / normal_density(z);
    z += step;
    if (std::abs(step) < 1e-9) break;
  }
  return z;
}

const NormalCdfTable& NormalCdfTable::shared() {
  static const NormalCdfTable table;
  return table;
}

// The end nodes are exactly 0 and 1. Elsewhere, the (n + 1)th derivative is the density times
// (-1)^n He_n(z), with He the Hermite polynomials.
NormalCdfTable::NormalCdfTable() {
  series_[kNodes - 1][0][0] = 1;
  for (int node = 1; node + 1 < kNodes; ++node) {
    const double z = static_cast<double>(node) / kNodesPerUnit - kReach;
    series_[node][0][0] = normal_cdf(z);
    double factor = normal_density(z) / kNodesPerUnit;
    double previous = 0;
    double hermite = 1;
    for (int n = 0; n < 5; ++n) {
      series_[node][(n + 1) / 2][(n + 1) % 2] = factor * hermite;
      factor /= -kNodesPerUnit * (n + 2);
      const double next = z * hermite - n * previous;
      previous = hermite;
      hermite = next;
    }
  }
}

int draw_binomial(int trials, double probability, Random& random) {
  constexpr double kNearlyNormal = 30;
  if (trials == 0 || probability <= 0) return 0;
  if (probability > 0.5) return trials - draw_binomial(trials, 1 - probability, random);
  const double mean = trials * probability;
  if (mean > kNearlyNormal) {
    const double value = random.normal(mean, std::sqrt(mean * (1 - probability)));
    return std::clamp(static_cast<int>(std::lround(value)), 0, trials);
  }
  const double odds = probability / (1 - probability);
  double chance = std::pow(1 - probability, trials);
  int count = 0;
  for (double left = random.uniform(); left > chance && count < trials; ++count) {
    left -= chance;
    chance *= odds * (trials - count) / (count + 1);
  }
  return count;
}

Band percentile_band(std::span<double> values) {
  const auto percentile = [&](double share) {
    const auto at = values.begin() + static_cast<std::ptrdiff_t>(share * values.size());
    std::nth_element(values.begin(), at, values.end());
    return *at;
  };
  return {percentile(0.5), percentile(0.05), percentile(0.95)};
}

}  // namespace plumbline::estimators
