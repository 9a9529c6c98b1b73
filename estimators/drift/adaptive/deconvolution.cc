#include "estimators/drift/adaptive/deconvolution.h"

#include <numbers>

#include "estimators/signal/fourier.h"

namespace plumbline::estimators {
namespace {

using Complex = std::complex<double>;

// Where the building passes less than this share of the ground's motion to the sensor, what the
// sensor reads is mostly what the model misses.
constexpr double kLeastGain = 0.1;
// Room for the smoother's tails, which would otherwise wrap around.
constexpr std::size_t kPadding = 256;

}  // namespace

Deconvolution::Deconvolution(std::span<const double> acceleration, int level, double step_s)
    : samples_(acceleration.size()),
      level_(level),
      step_s_(step_s),
      spectrum_(fourier_transform(acceleration, fourier_size(samples_ + kPadding))) {}

Rows Deconvolution::modal_displacement_m(std::span<const Mode> modes) const {
  std::vector spectra(modes.size(), spectrum_);
  for (std::size_t bin = 0; bin < spectrum_.size(); ++bin) {
    const double w = std::numbers::pi / step_s_ * bin / (spectrum_.size() - 1);
    Complex gain = 1;  // From the ground's acceleration to the sensor's.
    for (std::size_t j = 0; j < modes.size(); ++j) {
      const double wj = angular_frequency(modes[j]);
      const Complex stiffness(wj * wj - w * w, 2 * modes[j].damping_ratio * wj * w);
      spectra[j][bin] = -std::conj(stiffness) / std::norm(stiffness);
      gain -= w * w * shape_at(modes[j], level_) * spectra[j][bin];
    }
    const Complex ground =
        spectrum_[bin] * std::conj(gain) / (std::norm(gain) + kLeastGain * kLeastGain);
    for (auto& mode : spectra) mode[bin] *= ground;
  }
  Rows result;
  for (const auto& mode : spectra) {
    result.push_back(inverse_fourier_transform(mode));
    result.back().resize(samples_);
  }
  return result;
}

}  // namespace plumbline::estimators
