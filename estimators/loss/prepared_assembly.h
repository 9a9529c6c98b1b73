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
  static constexpr int kFactorBits = 8;

  double price = 0;
  double bulk_from = 0;
  double bulk_range = 0;
  double fall_per_unit = 0;
  // Of the cost of one unit at the full price.
  double mean = 0;
  double variance = 0;
  // Equally probable values of Z, with its exact mean.
  std::array<float, 1 << kFactorBits> factors{};

  double price_at(double quantity) const {
    return price - fall_per_unit * std::min(std::max(quantity - bulk_from, 0.0), bulk_range);
  }
};

// An assembly in the form that the inner loops need. Its damage states count from 0, the mildest.
class PreparedAssembly {
 public:
  // Throws std::invalid_argument, with the assembly's name, for an impossible value.
  PreparedAssembly(const Assembly& assembly, bool economies_of_scale);

  std::span<const PreparedPrice> prices() const { return prices_; }

  // Writes the chance of each damage state or a worse one, then a zero. One random number drives
  // all the limit states, so where their curves cross, the higher state's chance counts for both.
  void write_exceedance(double log_demand, const NormalCdfTable& cdf, double* exceedance) const {
    double worse = 0;
    std::size_t state = prices_.size();
    exceedance[state] = 0;
    for (const Curve& curve : curves_) {
      const double reached = std::max(worse, cdf((log_demand - curve.log_median) * curve.slope));
      while (--state > curve.first_state) {
        exceedance[state] = exceedance[state + 1] + shares_[state] * (reached - worse);
      }
      exceedance[state] = reached;
      worse = reached;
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
