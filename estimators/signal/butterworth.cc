#include "estimators/signal/butterworth.h"

#include <cmath>
#include <numbers>
#include <ranges>
#include <stdexcept>

namespace plumbline::estimators {
namespace {

Cascade butterworth(int order, double corner_hz, double sample_rate_hz, bool high_pass) {
  const bool in_range = corner_hz > 0 && corner_hz < sample_rate_hz / 2;
  if (order < 1 || !in_range) {
    throw std::invalid_argument("a filter's corner must lie between zero and half the sample rate");
  }
  const double k = std::tan(std::numbers::pi * corner_hz / sample_rate_hz);
  const double sign = high_pass ? -1 : 1;
  Cascade filter;
  for (int pair = 0; pair < order / 2; ++pair) {
    const double damping = 2 * std::sin(std::numbers::pi * (2 * pair + 1) / (2 * order));
    const double a0 = 1 + damping * k + k * k;
    const double gain = (high_pass ? 1 : k * k) / a0;
    filter.sections.push_back(
        {gain, 2 * sign * gain, gain, 2 * (k * k - 1) / a0, (1 - damping * k + k * k) / a0});
  }
  if (order % 2 == 1) {
    const double gain = (high_pass ? 1 : k) / (1 + k);
    filter.sections.push_back({gain, sign * gain, 0, (k - 1) / (k + 1), 0});
  }
  return filter;
}

// Samples until the slowest pole has decayed to a millionth.
std::size_t ringing_samples(const Cascade& filter) {
  double radius = 0.5;
  for (const Biquad& section : filter.sections) {
    radius = std::max(radius, section.a2 > 0 ? std::sqrt(section.a2) : std::abs(section.a1));
  }
  return static_cast<std::size_t>(std::log(1e-6) / std::log(radius));
}

}  // namespace

Cascade butterworth_low_pass(int order, double corner_hz, double sample_rate_hz) {
  return butterworth(order, corner_hz, sample_rate_hz, false);
}

Cascade butterworth_high_pass(int order, double corner_hz, double sample_rate_hz) {
  return butterworth(order, corner_hz, sample_rate_hz, true);
}

std::vector<double> filter_zero_phase(const Cascade& filter, std::span<const double> signal) {
  std::vector<double> result(signal.begin(), signal.end());
  result.resize(signal.size() + ringing_samples(filter));
  Cascade forwards = filter;
  for (double& value : result) value = forwards.push(value);
  Cascade backwards = filter;
  for (double& value : std::views::reverse(result)) value = backwards.push(value);
  result.resize(signal.size());
  return result;
}

}  // namespace plumbline::estimators
