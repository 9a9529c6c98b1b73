#include "estimators/signal/integration.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

#include "estimators/signal/fourier.h"

namespace plumbline::estimators {
namespace {

constexpr double kPi = std::numbers::pi;
// Both kernels have decayed to a millionth within this many periods of the corner.
constexpr double kKernelPeriods = 6;

using Series = std::vector<double>;

double inner(const Series& left, const Series& right) {
  return std::inner_product(left.begin(), left.end(), right.begin(), 0.0);
}

void remove_component(Series& series, const Series& unit) {
  const double amount = inner(series, unit);
  for (std::size_t i = 0; i < series.size(); ++i) series[i] -= amount * unit[i];
}

// An even kernel from its centre outwards, given its gain at each frequency in hertz.
template <typename Gain>
Series kernel_of(double corner_hz, double sample_rate_hz, Gain gain) {
  const auto reach = static_cast<std::size_t>(kKernelPeriods * sample_rate_hz / corner_hz) + 2;
  const std::size_t size = fourier_size(2 * reach);
  std::vector<std::complex<double>> bins(size / 2 + 1);
  for (std::size_t k = 1; k < bins.size(); ++k) bins[k] = gain(k * sample_rate_hz / size);
  Series kernel = inverse_fourier_transform(bins);
  kernel.resize(reach);
  return kernel;
}

// Cutting a record adds an impulse (the velocity) and a doublet (the displacement) at each end, and
// an offset adds a box. The kernel's responses to these five are fitted and taken out.
//
// The kernel inverts the second difference, which keeps those responses free of ringing. Adding
// a twelfth of the step squared then makes it invert the second derivative, to fourth order.
Series convolve_with_free_ends(std::span<const double> acceleration, Series kernel,
                               double sample_rate_hz) {
  const std::size_t count = acceleration.size();
  if (count == 0) return {};
  Series centred(acceleration.begin(), acceleration.end());
  const double mean = std::reduce(centred.begin(), centred.end()) / count;
  for (double& value : centred) value -= mean;
  Series result = convolve_even(centred, kernel);
  for (std::size_t i = 0; i < count; ++i) {
    result[i] += centred[i] / (12 * sample_rate_hz * sample_rate_hz);
  }

  kernel.resize(count + 1);
  const Series impulse(kernel.begin(), kernel.end() - 1);
  Series doublet(count);
  Series running(count);
  Series box(count);
  std::partial_sum(impulse.begin(), impulse.end(), running.begin());
  for (std::size_t i = 0; i < count; ++i) {
    doublet[i] = kernel[i + 1] - kernel[i];
    box[i] = running[i] + running[count - 1 - i] - kernel[0];
  }
  std::vector<Series> shapes = {impulse,
                                {impulse.rbegin(), impulse.rend()},
                                doublet,
                                {doublet.rbegin(), doublet.rend()},
                                box};
  std::vector<Series> units;
  for (Series& shape : shapes) {
    const double before = inner(shape, shape);
    for (const Series& unit : units) remove_component(shape, unit);
    const double after = inner(shape, shape);
    if (!(after > 1e-16 * before)) continue;
    for (double& value : shape) value /= std::sqrt(after);
    remove_component(result, shape);
    units.push_back(std::move(shape));
  }
  return result;
}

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
  const auto gain = [&](double frequency_hz) {
    const double difference = 2 * sample_rate_hz * std::sin(kPi * frequency_hz / sample_rate_hz);
    return -1 / (difference * difference * (1 + std::pow(corner_hz / frequency_hz, 8)));
  };
  return convolve_with_free_ends(acceleration, kernel_of(corner_hz, sample_rate_hz, gain),
                                 sample_rate_hz);
}

Series displacement_by_tikhonov(std::span<const double> acceleration, double corner_hz,
                                double sample_rate_hz) {
  // The inverse transform of -w^2 / (w^4 + lambda^4), in closed form.
  const double decay = 2 * kPi * corner_hz / std::numbers::sqrt2;
  const double step_s = 1 / sample_rate_hz;
  Series kernel(static_cast<std::size_t>(kKernelPeriods * sample_rate_hz / corner_hz) + 2);
  for (std::size_t lag = 0; lag < kernel.size(); ++lag) {
    const double x = decay * step_s * lag;
    kernel[lag] = step_s / (4 * decay) * std::exp(-x) * (std::sin(x) - std::cos(x));
  }
  return convolve_with_free_ends(acceleration, std::move(kernel), sample_rate_hz);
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
