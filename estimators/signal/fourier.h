#pragma once

#include <complex>
#include <span>
#include <vector>

namespace plumbline::estimators {

// Bins 0 to size / 2 of the signal padded with zeros. `size` is a power of two, 4 or more.
std::vector<std::complex<double>> fourier_transform(std::span<const double> signal,
                                                    std::size_t size);
std::vector<double> inverse_fourier_transform(std::span<const std::complex<double>> bins);

// The smallest size for fourier_transform that holds `samples`.
std::size_t fourier_size(std::size_t samples);

// Convolution with an even kernel, given from its centre outwards. The signal is zero outside.
std::vector<double> convolve_even(std::span<const double> signal, std::span<const double> kernel);

// The same in two steps, for many signals of that many samples.
std::vector<double> even_kernel_gains(std::span<const double> kernel, std::size_t samples);
std::vector<double> filter_by_gains(std::span<const double> signal, std::span<const double> gains);

}  // namespace plumbline::estimators
