#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace plumbline::estimators {

// The methods of displacement_by_butterworth and displacement_by_tikhonov, prepared for records of
// one length. Preparing takes twice as long as integrating a record.
//
// Cutting a record adds an impulse (the velocity) and a doublet (the displacement) at each end, and
// an offset adds a box. The kernel's responses to these five are fitted and taken out.
//
// The kernel inverts the second difference, which keeps those responses free of ringing. Adding
// a twelfth of the step squared then makes it invert the second derivative, to fourth order.
class RecordIntegrator {
 public:
  static RecordIntegrator butterworth(std::size_t count, double corner_hz, double sample_rate_hz);
  static RecordIntegrator tikhonov(std::size_t count, double corner_hz, double sample_rate_hz);

  std::vector<double> displacement(std::span<const double> acceleration) const;

 private:
  // The kernel is even, and given from its centre outwards.
  RecordIntegrator(std::size_t count, std::vector<double> kernel, double sample_rate_hz);

  double sample_rate_hz_;
  std::vector<double> gains_;                    // The kernel's, by frequency.
  std::vector<std::vector<double>> end_shapes_;  // Orthonormal.
};

}  // namespace plumbline::estimators
