#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "estimators/loss/distributions.h"
#include "estimators/loss/inventory.h"

namespace plumbline::estimators {

// A damage state's price, with all that does not depend on the demand worked out.
struct PreparedPrice {
  static constexpr std::size_t kFactors = 256;
  static constexpr std::size_t kLongestRun = 32;

  double price = 0;
  double bulk_from = 0;
  double bulk_range = 0;
  double fall_per_unit = 0;
  // Of the cost of one unit at the full price.
  double mean = 0;
  double variance = 0;
  // Equally probable values of Z with its exact mean, shuffled, and then the first ones again.
  std::array<float, kFactors + kLongestRun> factors{};

  // A run of values of Z, each independent of the one in the same place of any other run.
  const float* draw_factors(Random& random) const { return &factors[random.bits() % kFactors]; }

  double price_at(double quantity) const {
    return price - fall_per_unit * std::clamp(quantity - bulk_from, 0.0, bulk_range);
  }
};

// An assembly in the form that the inner loops need. Its damage states count from 0, the mildest.
class PreparedAssembly {
 public:
  // Throws std::invalid_argument, with the assembly's name, for an impossible value.
  PreparedAssembly(const Assembly& assembly, bool economies_of_scale);

  std::span<const PreparedPrice> prices() const { return prices_; }

  // Writes the chance of each damage state or a worse one. One random number drives all the limit
  // states, so where their curves cross, the higher state's chance counts for both. `exceedance`
  // must have zeros after the last state.
  template <std::size_t N>
  void write_exceedance(const std::array<double, N>& log_demands,
                        std::span<std::array<double, N>> exceedance) const {
    const NormalCdfTable& cdf = NormalCdfTable::shared();
    std::size_t state = prices_.size();
    for (const Curve& curve : curves_) {
      const std::array<double, N>& worse = exceedance[state];
      std::array<double, N> reached;
      for (std::size_t i = 0; i < N; ++i)
        reached[i] = (log_demands[i] - curve.log_median) * curve.slope;
      cdf.apply(reached);
      for (std::size_t i = 0; i < N; ++i)
        reached[i] = reached[i] < worse[i] ? worse[i] : reached[i];
      while (--state > curve.first_state) {
        for (std::size_t i = 0; i < N; ++i) {
          exceedance[state][i] =
              exceedance[state + 1][i] + shares_[state] * (reached[i] - worse[i]);
        }
      }
      exceedance[state] = reached;
    }
  }

 private:
  struct Curve {
    double log_median = 0;
    double slope = 0;
    std::size_t first_state = 0;
  };

  std::vector<Curve> curves_;  // Worst first.
  std::vector<double> shares_;
  std::vector<PreparedPrice> prices_;
};

}  // namespace plumbline::estimators
