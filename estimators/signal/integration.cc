#include "estimators/signal/integration.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "estimators/signal/record_integrator.h"

namespace plumbline::estimators {
namespace {

constexpr double kPi = std::numbers::pi;

using Series = std::vector<double>;

}  // namespace

Biquad velocity_filter(double corner_hz, double sample_rate_hz) {
  Biquad section = butterworth_high_pass(2, corner_hz, sample_rate_hz).sections.front();
  // The trapezoid rule's pole cancels one of the two zeros.
  section.b0 /= 2 * sample_rate_hz;
  section.b1 = 0;
  section.b2 = -section.b0;
  return section;
}

DisplacementFilter::DisplacementFilter(double corner_hz, double sample_rate_hz)
    : trapezoid_error_s2(1 / (6 * sample_rate_hz * sample_rate_hz)) {
  const Cascade filter = butterworth_high_pass(3, corner_hz, sample_rate_hz);
  high_pass = filter.sections[1];
  integrator = filter.sections[0];
  integrator.b0 /= 4 * sample_rate_hz * sample_rate_hz;
  integrator.b1 = 2 * integrator.b0;
  integrator.b2 = integrator.b0;
}

double displacement_noise_gain_s2(double corner_hz, double sample_rate_hz) {
  // The integral of w^2 / (w^6 + c^6) over all w is pi / (3 c^3).
  return 1 / std::sqrt(6 * sample_rate_hz * std::pow(2 * kPi * corner_hz, 3));
}

Series displacement_by_butterworth(std::span<const double> acceleration, double corner_hz,
                                   double sample_rate_hz) {
  return RecordIntegrator::butterworth(acceleration.size(), corner_hz, sample_rate_hz)
      .displacement(acceleration);
}

Series displacement_by_tikhonov(std::span<const double> acceleration, double corner_hz,
                                double sample_rate_hz) {
  return RecordIntegrator::tikhonov(acceleration.size(), corner_hz, sample_rate_hz)
      .displacement(acceleration);
}

Series differentiate(std::span<const double> signal, double sample_rate_hz) {
  const std::size_t count = signal.size();
  Series slope(count);
  for (std::size_t i = 0; count > 1 && i < count; ++i) {
    if (i >= 2 && i + 2 < count) {
      slope[i] = (8 * (signal[i + 1] - signal[i - 1]) - signal[i + 2] + signal[i - 2]) / 12;
    } else {
      const std::size_t before = i == 0 ? 0 : i - 1;
      const std::size_t after = std::min(i + 1, count - 1);
      slope[i] = (signal[after] - signal[before]) / (after - before);
    }
    slope[i] *= sample_rate_hz;
  }
  return slope;
}

double noise_floor(std::span<const double> signal, double sample_rate_hz) {
  if (signal.size() < 2) return 0;
  const std::size_t window =
      std::min(signal.size() - 1, static_cast<std::size_t>(std::max(sample_rate_hz, 20.0)));
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t start = 0; start + window < signal.size(); start += window) {
    double sum = 0;
    for (std::size_t i = start; i < start + window; ++i) {
      sum += std::pow(signal[i + 1] - signal[i], 2);
    }
    if (sum > 0) least = std::min(least, sum);  // Padding and gaps say nothing of the sensor.
  }
  return std::isfinite(least) ? std::sqrt(least / (2 * window)) : 0;
}

double peak_magnitude(std::span<const double> signal) {
  double peak = 0;
  for (const double value : signal) peak = std::max(peak, std::abs(value));
  return peak;
}

}  // namespace plumbline::estimators
