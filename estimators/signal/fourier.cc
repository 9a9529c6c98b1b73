#include "estimators/signal/fourier.h"

#include <algorithm>
#include <bit>
#include <unsupported/Eigen/FFT>

namespace plumbline::estimators {
namespace {

// It caches the twiddle factors of each size.
Eigen::FFT<double>& transformer() {
  thread_local Eigen::FFT<double> fft({}, Eigen::FFT<double>::HalfSpectrum);
  return fft;
}

}  // namespace

std::size_t fourier_size(std::size_t samples) {
  return std::bit_ceil(std::max<std::size_t>(samples, 4));
}

std::vector<std::complex<double>> fourier_transform(std::span<const double> signal,
                                                    std::size_t size) {
  std::vector<double> padded(signal.begin(), signal.end());
  padded.resize(size);
  std::vector<std::complex<double>> bins(size / 2 + 1);
  transformer().fwd(bins.data(), padded.data(), std::ssize(padded));
  return bins;
}

std::vector<double> inverse_fourier_transform(std::span<const std::complex<double>> bins) {
  std::vector<double> signal(2 * (bins.size() - 1));
  transformer().inv(signal.data(), bins.data(), std::ssize(signal));
  return signal;
}

std::vector<double> even_kernel_gains(std::span<const double> kernel, std::size_t samples) {
  const std::size_t reach = std::min(kernel.size(), samples);
  const std::size_t size = fourier_size(samples + reach);
  std::vector<double> wrapped(size);
  for (std::size_t lag = 0; lag < reach; ++lag) {
    wrapped[lag] = wrapped[lag == 0 ? 0 : size - lag] = kernel[lag];
  }
  std::vector<double> gains;
  gains.reserve(size / 2 + 1);
  for (const std::complex<double> bin : fourier_transform(wrapped, size))
    gains.push_back(bin.real());
  return gains;
}

std::vector<double> filter_by_gains(std::span<const double> signal, std::span<const double> gains) {
  std::vector<std::complex<double>> bins = fourier_transform(signal, 2 * (gains.size() - 1));
  for (std::size_t k = 0; k < bins.size(); ++k) bins[k] *= gains[k];
  std::vector<double> result = inverse_fourier_transform(bins);
  result.resize(signal.size());
  return result;
}

std::vector<double> convolve_even(std::span<const double> signal, std::span<const double> kernel) {
  return filter_by_gains(signal, even_kernel_gains(kernel, signal.size()));
}

}  // namespace plumbline::estimators
