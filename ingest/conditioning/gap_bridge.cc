#include "ingest/conditioning/gap_bridge.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace plumbline::ingest {
namespace {

constexpr std::size_t kHighestOrder = 24;  // A dozen resonances.
constexpr std::size_t kSamplesForEachOrder = 6;

struct Autoregression {
  std::vector<double> coefficients;  // The a of x[n] = a[0] x[n-1] + a[1] x[n-2] + ... + e[n].
  double innovation_variance = 0;    // Of e.
};

// The model is always stable.
Autoregression fit_burg(const std::vector<double>& signal) {
  constexpr double kExactFit = 1e-10;  // Beyond it, further orders would fit rounding errors.
  std::vector<double> forward = signal;
  std::vector<double> backward = signal;
  std::vector<double> model;
  const std::size_t highest = std::min(kHighestOrder, signal.size() / kSamplesForEachOrder);
  double unexplained = 1;
  for (std::size_t order = 1; order <= highest && unexplained > kExactFit; ++order) {
    double cross = 0;
    double power = 0;
    for (std::size_t n = order; n < signal.size(); ++n) {
      cross += 2 * forward[n] * backward[n - 1];
      power += forward[n] * forward[n] + backward[n - 1] * backward[n - 1];
    }
    if (power == 0) break;
    const double reflection = cross / power;
    unexplained *= 1 - reflection * reflection;
    const std::vector<double> mirrored(model.rbegin(), model.rend());
    for (std::size_t i = 0; i < model.size(); ++i) model[i] -= reflection * mirrored[i];
    model.push_back(reflection);
    for (std::size_t n = signal.size() - 1; n >= order; --n) {
      backward[n] = backward[n - 1] - reflection * forward[n];
      forward[n] -= reflection * backward[n - 1];
    }
  }
  if (model.empty()) model = {1};  // A random walk, whose bridge is the straight line.
  const double squares = std::inner_product(signal.begin(), signal.end(), signal.begin(), 0.0);
  return {model, unexplained * squares / static_cast<double>(signal.size())};
}

void extend(std::vector<double>& signal, const std::vector<double>& model, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    const auto used = static_cast<std::ptrdiff_t>(std::min(model.size(), signal.size()));
    signal.push_back(std::inner_product(model.begin(), model.begin() + used, signal.rbegin(), 0.0));
  }
}

}  // namespace

GapBridge bridge_gap(std::span<const double> before, std::size_t count, double after) {
  double mean = 0;
  for (const double value : before) mean += (value - before.back()) / before.size();
  mean += before.back();
  std::vector<double> signal(before.begin(), before.end());
  for (double& value : signal) value -= mean;
  const auto [model, fitted_variance] = fit_burg(signal);
  extend(signal, model, count + 1);

  // With the impulse response h, the errors of the forecasts i and j >= i steps ahead have a
  // covariance in proportion to the sum over k <= i of h[k] h[k + j - i].
  std::vector<double> response{1};
  extend(response, model, count);
  const auto covariance_with_last = [&](std::size_t step) {
    return std::inner_product(response.begin() + (count - step), response.end(), response.begin(),
                              0.0);
  };
  const double miss = after - mean - signal.back();
  const double last_variance = covariance_with_last(count);
  GapBridge bridge;
  double step_response = 0;
  double sum_variance = 0;
  double sum_covariance = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double covariance = covariance_with_last(i);
    bridge.values.push_back(mean + signal[before.size() + i] + miss * covariance / last_variance);
    step_response += response[i];
    sum_variance += step_response * step_response;
    sum_covariance += covariance;
  }
  sum_variance -= sum_covariance * sum_covariance / last_variance;
  // Shaking that began within the gap shows only in how far the forecast missed.
  const double innovation_variance = std::max(fitted_variance, miss * miss / last_variance);
  bridge.sum_deviation = std::sqrt(innovation_variance * std::max(sum_variance, 0.0));
  return bridge;
}

}  // namespace plumbline::ingest
