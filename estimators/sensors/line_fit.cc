#include "estimators/sensors/line_fit.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "estimators/sensors/span_terms.h"

namespace plumbline::estimators {
namespace {

constexpr int kBlockPeriods = 2;
// Sound sensors differ by this much in gain, direction and phase, so no fit counts as better.
constexpr double kLeastMisfit = 0.03;
// A window with this share of the strongest one's power has half the weight.
constexpr double kHalfWeightPower = 0.02;
constexpr double kFaintWeight = 0.02;

using enum span_terms::Term;
using span_terms::Stretch;
using span_terms::Sums;
using Coefficients = std::array<double, kTerms>;

Sums operator+(Sums sums, const Sums& other) {
  for (int i = 0; i <= kTerms; ++i) {
    for (int j = 0; j <= kTerms; ++j) sums.products[i][j] += other.products[i][j];
  }
  sums.power += other.power;
  return sums;
}

// Least squares on the terms whose bits are set, by elimination. Returns the sum of squares that
// they explain, or zero if one of them would be negative.
double solve_with(const Sums& sums, unsigned terms, Coefficients& solution) {
  constexpr double kDependent = 1e-6;  // A term that adds less to the others is dropped.
  auto rows = sums.products;
  double explained = 0;
#pragma GCC unroll 3
  for (int i = 0; i < kTerms; ++i) {
    if ((terms >> i & 1U) == 0) continue;
    if (!(rows[i][i] > kDependent * sums.products[i][i])) return 0;
    explained += rows[i][kAcross] * rows[i][kAcross] / rows[i][i];
#pragma GCC unroll 2
    for (int j = i + 1; j < kTerms; ++j) {
#pragma GCC unroll 3
      for (int k = j; k <= kTerms; ++k) rows[j][k] -= rows[i][j] / rows[i][i] * rows[i][k];
    }
  }
  solution = {};
#pragma GCC unroll 3
  for (int i = kTerms - 1; i >= 0; --i) {
    if ((terms >> i & 1U) == 0) continue;
    double rest = rows[i][kAcross];
    for (int j = i + 1; j < kTerms; ++j) rest -= rows[i][j] * solution[j];
    if (rest < 0) return 0;
    solution[i] = rest / rows[i][i];
  }
  return explained;
}

// Least squares with no negative coefficient. Returns the sum of squares that is left. Unrolled
// and flattened, each set of terms becomes a few lines of arithmetic.
[[gnu::flatten]] double solve(const Sums& sums, Coefficients& best) {
  constexpr unsigned kAllTerms = (1U << kTerms) - 1;
  best = {};
  double most = 0;
#pragma GCC unroll 7
  for (unsigned terms = kAllTerms; terms > 0; --terms) {
    Coefficients solution{};
    const double explained = solve_with(sums, terms, solution);
    if (explained <= most) continue;
    most = explained;
    best = solution;
    if (terms == kAllTerms) break;
  }
  return std::max(sums.products[kAcross][kAcross] - most, 0.0);
}

std::vector<Stretch> stretches_of(std::span<const LineSensor> line,
                                  std::span<const SlowSeries> series,
                                  std::span<const double> elevation_m,
                                  std::span<const double> mass_below_kg) {
  const auto share = [](std::span<const double> sums, int from, int to) {
    return static_cast<float>((sums[to] - sums[from]) / sums.back());
  };
  std::vector<Stretch> stretches;
  stretches.reserve(line.size());
  for (std::size_t s = 0; s + 1 < line.size(); ++s) {
    const auto &lower = line[s], &upper = line[s + 1];
    stretches.push_back(
        {&series[lower.sensor], &series[upper.sensor], static_cast<float>(lower.sign),
         static_cast<float>(upper.sign), share(mass_below_kg, lower.level, upper.level),
         share(elevation_m, lower.level, upper.level),
         s + 2 == line.size() ? share(mass_below_kg, upper.level, mass_below_kg.size() - 1) : 0});
  }
  return stretches;
}

double power_over(const SlowSeries& series, std::size_t first, std::size_t count) {
  const auto from = series.velocity_m_per_s.begin() + static_cast<std::ptrdiff_t>(first);
  return std::transform_reduce(from, from + static_cast<std::ptrdiff_t>(count), from, 0.0);
}

}  // namespace

LineFitter::LineFitter(const BuildingModel& model, const SlowMotion& motion,
                       std::span<const SlowSeries> series)
    : elevation_m_{0},
      mass_below_kg_{0},
      step_s_(motion.step_s()),
      block_steps_(kBlockPeriods * motion.period_steps()),
      first_step_(series.front().velocity_m_per_s.size() % block_steps_) {
  for (std::size_t i = 0; i < model.story_heights_m.size(); ++i) {
    elevation_m_.push_back(elevation_m_.back() + model.story_heights_m[i]);
    mass_below_kg_.push_back(mass_below_kg_.back() +
                             (model.floor_masses_kg.empty() ? 1 : model.floor_masses_kg[i]));
  }
  const std::size_t blocks = series.front().velocity_m_per_s.size() / block_steps_;
  // By window, each sensor's power over its own largest. One bad sensor cannot move their median.
  std::vector<std::vector<double>> shares(std::max<std::size_t>(blocks, 1) - 1);
  for (const SlowSeries& own : series) {
    std::vector<double> powers;
    double largest = 0;
    for (std::size_t w = 0; w < shares.size(); ++w) {
      powers.push_back(power_over(own, first_step_ + w * block_steps_, 2 * block_steps_));
      largest = std::fmax(largest, powers.back());
    }
    for (std::size_t w = 0; w < shares.size(); ++w) {
      if (const double share = powers[w] / largest; share >= 0) shares[w].push_back(share);
    }
  }
  for (std::vector<double>& own : shares) {
    std::ranges::sort(own);
    const double median = own.empty() ? 0 : own[own.size() / 2];
    weights_.push_back(median / (median + kHalfWeightPower));
  }
}

std::vector<SpanFit> LineFitter::fit(std::span<const LineSensor> line,
                                     std::span<const SlowSeries> series,
                                     bool with_residuals) const {
  std::vector<SpanFit> fits(line.size() - 1, {.usual_misfit = kLeastMisfit});
  if (weights_.empty()) return fits;
  const std::vector<Stretch> stretches = stretches_of(line, series, elevation_m_, mass_below_kg_);
  std::vector<span_terms::Columns> all_columns = span_terms::columns_of(stretches, step_s_);
  const double radian_s =
      static_cast<double>(block_steps_) * step_s_ / kBlockPeriods / (2 * std::numbers::pi);
  for (std::size_t s = 0; s < fits.size(); ++s) {
    const auto& columns = all_columns[s].terms;
    SpanFit& fit = fits[s];
    if (with_residuals) fit.residual_m_per_s.resize(columns[kAcross].size());
    const double height_m = elevation_m_[line[s + 1].level] - elevation_m_[line[s].level];
    double logarithms = 0, total = 0;
    Sums earlier = sums_over(stretches[s], all_columns[s], first_step_, block_steps_);
    for (std::size_t w = 0; w < weights_.size(); ++w) {
      const std::size_t first = first_step_ + w * block_steps_;
      const Sums later =
          sums_over(stretches[s], all_columns[s], first + block_steps_, block_steps_);
      const Sums sums = std::exchange(earlier, later) + later;
      if (!(sums.power > 0 && sums.products[kBending][kBending] >= 0)) continue;
      Coefficients c{};
      const double left = solve(sums, c);
      logarithms += weights_[w] * std::log(left / sums.power + kLeastMisfit * kLeastMisfit);
      total += weights_[w];
      if (weights_[w] > kFaintWeight) {
        fit.best_misfit = std::min(fit.best_misfit, std::sqrt(left / sums.power));
      }
      fit.latest_misfit = std::sqrt(weights_[w] * left / sums.power);
      fit.worst_misfit = std::max(fit.worst_misfit, fit.latest_misfit);
      fit.residual_m2_per_s2 += left / static_cast<double>(2 * block_steps_ * weights_.size());
      const double amplitude_m_per_s = std::sqrt(left / static_cast<double>(block_steps_));
      fit.unexplained_drift_ratio =
          std::max(fit.unexplained_drift_ratio, amplitude_m_per_s * radian_s / height_m);
      if (!with_residuals) continue;
      // Each window speaks for its middle half, and the last one up to the end.
      const std::size_t end = first + (w + 1 == weights_.size() ? 4 : 3) * block_steps_ / 2;
      for (std::size_t k = w == 0 ? first : first + block_steps_ / 2; k < end; ++k) {
        double residual = columns[kAcross][k];
        for (int i = 0; i < kTerms; ++i) residual -= c[i] * columns[i][k];
        fit.residual_m_per_s[k] = static_cast<float>(residual);
        const double elastic_m =
            c[kShear] * columns[kYielding][k] + c[kBending] * all_columns[s].bending[k];
        fit.elastic_drift_ratio = std::max(fit.elastic_drift_ratio, std::abs(elastic_m) / height_m);
      }
    }
    if (with_residuals) fit.shear = std::move(all_columns[s].terms[kYielding]);
    if (total > 0) fit.usual_misfit = std::exp(logarithms / total / 2);
  }
  return fits;
}

double LineFitter::share_seen(const SlowSeries& series) const {
  double seen = 0;
  for (std::size_t w = 0; w < weights_.size(); ++w) {
    if (power_over(series, first_step_ + w * block_steps_, 2 * block_steps_) >= 0) {
      seen += weights_[w];
    }
  }
  return seen > 0 ? seen / windows_with_motion() : 0;
}

double LineFitter::windows_with_motion() const {
  return std::reduce(weights_.begin(), weights_.end());
}

double cost_of(std::span<const SpanFit> spans) {
  double cost = 0;
  for (const SpanFit& span : spans) cost += 2 * std::log(span.usual_misfit);
  return cost;
}

}  // namespace plumbline::estimators
