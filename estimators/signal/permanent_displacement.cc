#include "estimators/signal/permanent_displacement.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

#include <Eigen/Core>

#include "estimators/signal/integration.h"
#include "estimators/signal/slow_error_smoother.h"

namespace plumbline::estimators {
namespace {

using Eigen::Vector4d;
using Series = std::vector<double>;
using slow_error::ErrorModel;
using slow_error::kError;
using slow_error::kErrorRate;
using slow_error::kSet;
using slow_error::Node;
using slow_error::smooth;
using slow_error::Smoothed;

// Nodes lie half a period apart, and each averages two periods, which cancels the sway.
constexpr int kNodesPerPeriod = 2;
constexpr double kSlowSwayShare = 0.05;  // Of the sway's variance: what lies far below resonance.
constexpr double kYieldingDriftRatio =
    0.0015;  // A root mean square, over a span that yields in part.

Series double_integral(std::span<const double> acceleration, double step_s) {
  const double mean = std::reduce(acceleration.begin(), acceleration.end()) / acceleration.size();
  Series result;
  double velocity = 0;
  double position = 0;
  for (const double value : acceleration) {
    const double kick = (value - mean) * step_s;
    result.push_back(position + kick * step_s / 12);  // Numerov's correction.
    velocity += kick;
    position += velocity * step_s;
  }
  return result;
}

std::vector<Node> make_nodes(std::span<const double> acceleration, const Series& integral,
                             const Series& sway_m, std::size_t spacing, double step_s,
                             double height_m) {
  const auto reach = static_cast<std::ptrdiff_t>(kNodesPerPeriod * spacing);
  const auto count = static_cast<std::ptrdiff_t>(integral.size());
  Series window(reach);
  for (std::ptrdiff_t lag = 0; lag < reach; ++lag) {
    window[lag] = 1 + std::cos(std::numbers::pi * lag / reach);
  }
  const double least_m = std::max(1e-4 * peak_magnitude(sway_m), 1e-12);
  std::vector<Node> nodes;
  Series leak_m2;
  for (std::ptrdiff_t centre = 0; centre < count - 1 + std::ptrdiff_t(spacing); centre += spacing) {
    double total = 0, mean = 0, time = 0, time_squared = 0, leak = 0, power = 0, shaking = 0;
    for (auto i = std::max<std::ptrdiff_t>(0, centre - reach + 1);
         i < std::min(count, centre + reach); ++i) {
      const double weight = window[std::abs(i - centre)];
      const double time_s = (i - centre) * step_s;
      total += weight;
      mean += weight * integral[i];
      time += weight * time_s;
      time_squared += weight * time_s * time_s;
      shaking += weight * acceleration[i] * acceleration[i];
      leak += weight * sway_m[i];
      power += weight * sway_m[i] * sway_m[i];
    }
    power /= total;
    const double ratio = std::sqrt(power) / height_m;
    const double yielding =
        std::pow(ratio, 4) / (std::pow(ratio, 4) + std::pow(kYieldingDriftRatio, 4));
    nodes.push_back({.mean_m = mean / total,
                     .reads = {1, time / total, time_squared / total / 2, 1},
                     .variance_m2 = kSlowSwayShare * power + least_m * least_m,
                     .set_variance_m2 = power * yielding,
                     .drift_ratio = ratio,
                     .shaking_m2_per_s3 = shaking / total * step_s});
    leak_m2.push_back(std::pow(leak / total, 2));
  }
  // A softened building sways too slowly for the window to cancel.
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const std::size_t first = k < 2 ? 0 : k - 2;
    const std::size_t last = std::min(k + 3, nodes.size());
    nodes[k].variance_m2 +=
        2 * std::reduce(&leak_m2[first], leak_m2.data() + last) / (last - first);
  }
  return nodes;
}

std::vector<ErrorModel> error_models(double noise_m2_per_s3, double peak_m) {
  std::vector<ErrorModel> models;
  for (const double distortion : {0.0, 0.004, 0.02}) {
    const double log_prior = distortion > 0 ? -1 : 0;
    // A set is believed only if the sensors' white noise explains the slow error in the quiet.
    for (const double set_share : {0.004, 0.04, 0.4}) {
      models.push_back({log_prior, noise_m2_per_s3, distortion, 0, set_share});
      models.push_back({log_prior - 1, 4 * noise_m2_per_s3, distortion, 0, set_share});
    }
    models.push_back({log_prior + 0.5, noise_m2_per_s3, distortion});
  }
  // Sensors that drift, and floors that tilt.
  for (int step = 0; step < 5; ++step) {
    for (const double tilt_share : {0.0, 0.003, 0.05}) {
      if (step == 0 && tilt_share == 0) continue;
      models.push_back({-2, noise_m2_per_s3 * std::pow(16, step), 0, tilt_share});
    }
  }
  // A record that an agency has filtered has no set, and less slow error than its noise would make.
  // The filter's ringing mimics a set, so these win unless the record clearly rules them out.
  for (const double ripple : {0.005, 0.015, 0.045}) {
    for (const double quieter : {1e-4, 1e-2}) {
      models.push_back({6, quieter * noise_m2_per_s3, 0, 0, 0, ripple * peak_m});
    }
  }
  return models;
}

// The error models' results, averaged by their probabilities.
Smoothed smooth_over_models(const std::vector<Node>& nodes, const std::vector<ErrorModel>& models,
                            double node_s, const Vector4d& initial_deviation) {
  std::vector<Smoothed> results;
  results.reserve(models.size());
  constexpr double kNegligibleLogOdds = 40;  // A model this far behind is lost in the rounding.
  double best = -std::numeric_limits<double>::infinity();
  for (const ErrorModel& model : models) {
    Smoothed result = smooth(nodes, model, node_s, initial_deviation, best - kNegligibleLogOdds);
    best = std::max(best, result.log_weight);
    if (!result.state.empty()) results.push_back(std::move(result));
  }
  double total = 0;
  for (const Smoothed& result : results) total += std::exp(result.log_weight - best);
  Smoothed mixed{std::vector<Vector4d>(nodes.size(), Vector4d::Zero()), Series(nodes.size())};
  for (const Smoothed& result : results) {
    const double weight = std::exp(result.log_weight - best) / total;
    for (std::size_t k = 0; k < nodes.size(); ++k) mixed.state[k] += weight * result.state[k];
  }
  for (const Smoothed& result : results) {
    const double weight = std::exp(result.log_weight - best) / total;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const double apart = result.state[k][kError] - mixed.state[k][kError];
      mixed.error_variance_m2[k] += weight * (result.error_variance_m2[k] + apart * apart);
    }
  }
  return mixed;
}

SpanDisplacement integrate_stretch(std::span<const double> acceleration, double height_m,
                                   double period_s, double sample_rate_hz) {
  const double step_s = 1 / sample_rate_hz;
  const auto spacing =
      std::max<std::size_t>(2, std::lround(period_s * sample_rate_hz / kNodesPerPeriod));
  const double node_s = spacing * step_s;
  const Series integral = double_integral(acceleration, step_s);
  const double peak_m_per_s2 = peak_magnitude(acceleration);
  const double noise = std::max(noise_floor(acceleration, sample_rate_hz), 1e-6 * peak_m_per_s2);
  const Vector4d initial_deviation =
      peak_m_per_s2 * Vector4d(0.1 * period_s * period_s, 0.2 * period_s, 0.5, 0);

  // The first pass takes the size of the sway from a high-pass filter, and the second from the
  // first, which does not ring in the quiet.
  Series sway_m = displacement_by_butterworth(acceleration, 0.2 / period_s, sample_rate_hz);
  SpanDisplacement result{Series(integral.size()), Series(integral.size())};
  for (int pass = 0; pass < 2; ++pass) {
    const Smoothed smoothed = smooth_over_models(
        make_nodes(acceleration, integral, sway_m, spacing, step_s, height_m),
        error_models(noise * noise * step_s, peak_magnitude(sway_m)), node_s, initial_deviation);
    for (std::size_t i = 0; i < integral.size(); ++i) {
      const std::size_t k = std::min(i / spacing, smoothed.state.size() - 2);
      const double t = static_cast<double>(i - k * spacing) / spacing;
      const Vector4d& from = smoothed.state[k];
      const Vector4d& to = smoothed.state[k + 1];
      const double error_m =  // Hermite's cubic.
          std::lerp(from[kError], to[kError], t * t * (3 - 2 * t)) +
          node_s * t * (1 - t) * ((1 - t) * from[kErrorRate] - t * to[kErrorRate]);
      result.value_m[i] = integral[i] - error_m;
      result.deviation_m[i] =
          std::sqrt(std::lerp(smoothed.error_variance_m2[k], smoothed.error_variance_m2[k + 1], t));
      sway_m[i] = result.value_m[i] - std::lerp(from[kSet], to[kSet], t);
    }
  }
  return result;
}

}  // namespace

SpanDisplacement displacement_with_permanent_part(std::span<const double> relative_acceleration,
                                                  double height_m, double period_s,
                                                  double sample_rate_hz) {
  const auto& all = relative_acceleration;
  SpanDisplacement result{Series(all.size(), NAN), Series(all.size(), NAN)};
  const auto is_gap = [](double value) { return std::isnan(value); };
  const double shortest = std::max(2 * period_s * sample_rate_hz, 16.0);
  for (auto first = all.begin(); first != all.end();) {
    const auto last = std::find_if(first, all.end(), is_gap);
    if (static_cast<double>(last - first) >= shortest) {
      const SpanDisplacement part =
          integrate_stretch({first, last}, height_m, period_s, sample_rate_hz);
      std::ranges::copy(part.value_m, result.value_m.begin() + (first - all.begin()));
      std::ranges::copy(part.deviation_m, result.deviation_m.begin() + (first - all.begin()));
    }
    first = std::find_if_not(last, all.end(), is_gap);
  }
  return result;
}

}  // namespace plumbline::estimators
