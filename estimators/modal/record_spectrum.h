#pragma once

#include <span>
#include <vector>

#include "estimators/modal/algebra.h"
#include "estimators/modal/vibration_mode.h"

namespace plumbline::estimators {

// The Fourier transform of a whole record, from which every method takes what it needs. Powers are
// one-sided spectral densities.
class RecordSpectrum {
 public:
  // The channels are equally long and finite.
  RecordSpectrum(const Rows& channels, double sample_rate_hz);

  std::size_t channels() const { return bins_.size(); }
  double sample_rate_hz() const { return sample_rate_hz_; }
  double duration_s() const { return static_cast<double>(samples_) / sample_rate_hz_; }
  double bin_hz() const { return sample_rate_hz_ / static_cast<double>(size_); }
  // The nearest that exists.
  std::size_t bin_at(double frequency_hz) const;

  // The record at 1 / `factor` of its rate, a power of two, without its slow drift. The cut is
  // ideal, so nothing aliases and white noise stays white.
  Rows decimated(std::size_t factor) const;

  // The real part of the cross-spectral matrix, averaged over the bins from `first` up to `end`.
  Rows cross_power(std::size_t first, std::size_t end) const;
  // In each of those bins, the power of the motion along `shape`.
  std::vector<double> power_along(std::span<const double> shape, std::size_t first,
                                  std::size_t end) const;

  // The mean square of the motion along the mode's shape, within its half-power band.
  double power_of(const VibrationMode& mode) const;
  // Whether that band stands further above both of its flanks than chance would put it.
  bool shows_peak(const VibrationMode& mode) const;

 private:
  double mean_power(std::span<const double> shape, double centre_hz, double half_width_hz) const;
  double density_scale() const { return 2 / (sample_rate_hz_ * static_cast<double>(samples_)); }

  double sample_rate_hz_;
  std::size_t samples_;
  std::size_t size_;
  std::vector<ComplexVector> bins_;  // By channel.
};

}  // namespace plumbline::estimators
