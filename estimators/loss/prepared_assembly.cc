#include "estimators/loss/prepared_assembly.h"

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace plumbline::estimators {
namespace {

void require(bool holds, const Assembly& assembly, const char* rule) {
  if (!holds) throw std::invalid_argument("assembly \"" + assembly.name + "\": " + rule);
}

PreparedPrice prepare(const UnitPrice& repair, bool economies_of_scale) {
  PreparedPrice result = {.price = repair.price};
  if (economies_of_scale && repair.bulk_price) {
    result.bulk_from = repair.bulk_from;
    result.bulk_range = repair.bulk_to - repair.bulk_from;
    result.fall_per_unit = (repair.price - *repair.bulk_price) / result.bulk_range;
  }
  const double beta = repair.dispersion;
  const bool normal = repair.family == PriceFamily::kNormal && beta > 0;
  double mean = std::exp(beta * beta / 2);
  double variance = mean * mean * std::expm1(beta * beta);
  const double cut = normal ? normal_cdf(-1 / beta) : 0;
  if (normal) {
    const double hazard = normal_density(1 / beta) / (1 - cut);
    mean = 1 + beta * hazard;
    variance = beta * beta * (1 - hazard / beta - hazard * hazard);
  }
  result.mean = repair.price * mean;
  result.variance = repair.price * repair.price * variance;

  result.factors.fill(1);
  if (beta == 0) return result;
  const std::span factors = std::span(result.factors).first(PreparedPrice::kFactors);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const double z = normal_quantile(cut + (1 - cut) * (i + 0.5) / factors.size());
    factors[i] = normal ? 1 + beta * z : std::exp(beta * z);
  }
  const double scale = mean * factors.size() / std::accumulate(factors.begin(), factors.end(), 0.0);
  for (float& factor : factors) factor *= scale;
  Random random(1);
  for (std::size_t i = 1; i < factors.size(); ++i)
    std::swap(factors[i], factors[random.index(i + 1)]);
  std::copy_n(factors.begin(), PreparedPrice::kLongestRun, result.factors.begin() + factors.size());
  return result;
}

}  // namespace

PreparedAssembly::PreparedAssembly(const Assembly& assembly, bool economies_of_scale) {
  constexpr double kShareRounding = 0.011;  // Thirds are often written 0.33.
  require(!assembly.limit_states.empty(), assembly, "it needs a damage state");
  for (const LimitState& limit : assembly.limit_states) {
    require(limit.median > 0 && limit.dispersion > 0, assembly,
            "a capacity's median and dispersion must be above zero");
    curves_.insert(curves_.begin(), {std::log(limit.median), 1 / limit.dispersion, prices_.size()});
    double total = 0;
    for (const DamageState& state : limit.damage_states) total += state.share;
    require(std::abs(total - 1) < kShareRounding, assembly,
            "the shares of damage states with one capacity must sum to 1");
    for (const DamageState& state : limit.damage_states) {
      const UnitPrice& repair = state.repair;
      require(state.share >= 0 && repair.price >= 0 && repair.dispersion >= 0 &&
                  repair.bulk_price.value_or(0) >= 0,
              assembly, "shares, prices and their dispersions cannot be negative");
      require(!repair.bulk_price || repair.bulk_to > repair.bulk_from, assembly,
              "the bulk price must be reached at a larger quantity than it starts from");
      shares_.push_back(state.share / total);
      prices_.push_back(prepare(repair, economies_of_scale));
    }
  }
}

}  // namespace plumbline::estimators
