#include "estimators/signal/record_integrator.h"

#include <algorithm>
#include <cmath>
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
  return std::transform_reduce(left.begin(), left.end(), right.begin(), 0.0);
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

}  // namespace

RecordIntegrator RecordIntegrator::butterworth(std::size_t count, double corner_hz,
                                               double sample_rate_hz) {
  const auto gain = [&](double frequency_hz) {
    const double difference = 2 * sample_rate_hz * std::sin(kPi * frequency_hz / sample_rate_hz);
    const double square = std::pow(corner_hz / frequency_hz, 2);
    return -1 / (difference * difference * (1 + std::pow(square * square, 2)));
  };
  return {count, kernel_of(corner_hz, sample_rate_hz, gain), sample_rate_hz};
}

RecordIntegrator RecordIntegrator::tikhonov(std::size_t count, double corner_hz,
                                            double sample_rate_hz) {
  // The inverse transform of -w^2 / (w^4 + lambda^4), in closed form.
  const double decay = 2 * kPi * corner_hz / std::numbers::sqrt2;
  const double step_s = 1 / sample_rate_hz;
  Series kernel(static_cast<std::size_t>(kKernelPeriods * sample_rate_hz / corner_hz) + 2);
  for (std::size_t lag = 0; lag < kernel.size(); ++lag) {
    const double x = decay * step_s * lag;
    kernel[lag] = step_s / (4 * decay) * std::exp(-x) * (std::sin(x) - std::cos(x));
  }
  return {count, std::move(kernel), sample_rate_hz};
}

RecordIntegrator::RecordIntegrator(std::size_t count, Series kernel, double sample_rate_hz)
    : sample_rate_hz_(sample_rate_hz), gains_(even_kernel_gains(kernel, count)) {
  if (count == 0) return;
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
  for (Series& shape : shapes) {
    const double before = inner(shape, shape);
    for (const Series& unit : end_shapes_) remove_component(shape, unit);
    const double after = inner(shape, shape);
    if (!(after > 1e-16 * before)) continue;
    const double scale = 1 / std::sqrt(after);
    for (double& value : shape) value *= scale;
    end_shapes_.push_back(std::move(shape));
  }
}

Series RecordIntegrator::displacement(std::span<const double> acceleration) const {
  const std::size_t count = acceleration.size();
  if (count == 0) return {};
  Series centred(acceleration.begin(), acceleration.end());
  const double mean = std::reduce(centred.begin(), centred.end()) / count;
  for (double& value : centred) value -= mean;
  Series result = filter_by_gains(centred, gains_);
  const double twelfth_s2 = 1 / (12 * sample_rate_hz_ * sample_rate_hz_);
  for (std::size_t i = 0; i < count; ++i) result[i] += centred[i] * twelfth_s2;
  for (const Series& shape : end_shapes_) remove_component(result, shape);
  return result;
}

}  // namespace plumbline::estimators
