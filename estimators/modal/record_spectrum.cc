#include "estimators/modal/record_spectrum.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "estimators/signal/fourier.h"

namespace plumbline::estimators {

RecordSpectrum::RecordSpectrum(const Rows& channels, double sample_rate_hz)
    : sample_rate_hz_(sample_rate_hz),
      samples_(channels.front().size()),
      size_(fourier_size(samples_)) {
  for (const std::vector<double>& channel : channels) {
    bins_.push_back(fourier_transform(channel, size_));
  }
}

std::size_t RecordSpectrum::bin_at(double frequency_hz) const {
  return std::lround(std::clamp(frequency_hz, 0.0, sample_rate_hz_ / 2) / bin_hz());
}

Rows RecordSpectrum::decimated(std::size_t factor) const {
  constexpr double kDriftShareOfRate = 0.005;
  const std::size_t size = size_ / factor;
  const double corner = kDriftShareOfRate * static_cast<double>(size);
  Rows signals;
  for (const ComplexVector& all : bins_) {
    ComplexVector kept(all.begin(), all.begin() + size / 2 + 1);
    for (std::size_t k = 0; k < kept.size(); ++k) {
      const auto square = static_cast<double>(k * k);
      kept[k] *= square / (square + corner * corner) / static_cast<double>(factor);
    }
    kept.back() = kept.back().real();
    signals.push_back(inverse_fourier_transform(kept));
    signals.back().resize(samples_ / factor);
  }
  return signals;
}

Rows RecordSpectrum::cross_power(std::size_t first, std::size_t end) const {
  // Re(x conj(y)) is the dot product of their real and imaginary parts.
  Rows parts;
  const double scale = std::sqrt(density_scale() / static_cast<double>(end - first));
  for (const ComplexVector& channel : bins_) {
    std::vector<double>& row = parts.emplace_back(2 * (end - first));
    for (std::size_t k = first; k < end; ++k) {
      row[2 * (k - first)] = scale * channel[k].real();
      row[2 * (k - first) + 1] = scale * channel[k].imag();
    }
  }
  return row_products(parts, parts);
}

std::vector<double> RecordSpectrum::power_along(std::span<const double> shape, std::size_t first,
                                                std::size_t end) const {
  ComplexVector motion(end - first);
  for (std::size_t i = 0; i < shape.size(); ++i) {
    for (std::size_t k = first; k < end; ++k) motion[k - first] += shape[i] * bins_[i][k];
  }
  const double scale = density_scale() / dot(shape, shape);
  std::vector<double> power(motion.size());
  for (std::size_t k = 0; k < power.size(); ++k) power[k] = scale * std::norm(motion[k]);
  return power;
}

double RecordSpectrum::mean_power(std::span<const double> shape, double centre_hz,
                                  double half_width_hz) const {
  const std::vector<double> power =
      power_along(shape, bin_at(centre_hz - half_width_hz), bin_at(centre_hz + half_width_hz) + 1);
  return std::reduce(power.begin(), power.end()) / static_cast<double>(power.size());
}

double RecordSpectrum::power_of(const VibrationMode& mode) const {
  const double half_width_hz = std::max(mode.damping_ratio * mode.frequency_hz, 1 / duration_s());
  return 2 * half_width_hz * mean_power(mode.shape, mode.frequency_hz, half_width_hz);
}

bool RecordSpectrum::shows_peak(const VibrationMode& mode) const {
  constexpr double kFewestAverages = 8;
  constexpr int kFlankBands = 4;
  constexpr double kLeastProminence = 2;
  constexpr double kChanceDeviations = 3;
  const double half_width_hz =
      std::max(mode.damping_ratio * mode.frequency_hz, kFewestAverages / 2 / duration_s());
  // The lowest band on each side, since a neighbouring mode may fill the others.
  double flank = 0;
  for (const int side : {-1, 1}) {
    double lowest = std::numeric_limits<double>::infinity();
    for (int band = 1; band <= kFlankBands; ++band) {
      const double centre_hz = mode.frequency_hz + side * 2 * band * half_width_hz;
      if (centre_hz < half_width_hz || centre_hz > sample_rate_hz_ / 2) break;
      lowest = std::min(lowest, mean_power(mode.shape, centre_hz, half_width_hz));
    }
    flank = std::max(flank, lowest);
  }
  // The shape was chosen to suit the data. In noise, the best of m directions over n averages has
  // (1 + sqrt(m / n))^2 times the mean power: the edge of the Marchenko-Pastur law.
  const double averages = 2 * half_width_hz * duration_s();
  const double chance =
      1 + (std::sqrt(mode.shape.size()) + kChanceDeviations) / std::sqrt(averages);
  return mean_power(mode.shape, mode.frequency_hz, half_width_hz) >
         flank * std::max(kLeastProminence, chance * chance);
}

}  // namespace plumbline::estimators
