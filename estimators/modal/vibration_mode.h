#pragma once

#include <span>
#include <vector>

namespace plumbline::estimators {

// Below this a peak is a machine's steady tone, and above that it is no resonance.
inline constexpr double kLeastModalDamping = 0.001;
inline constexpr double kMostModalDamping = 0.2;

// A mode as a set of channels shows it. Deviations are standard deviations.
struct VibrationMode {
  double frequency_hz = 0;
  double frequency_deviation_hz = 0;
  double damping_ratio = 0;
  double damping_deviation = 0;
  std::vector<double> shape;  // By channel; NaN for one that was not used.
  std::vector<double> shape_deviation;
  double power = 0;  // Of its response; only for ranking the modes of one record.
};

// The modal assurance criterion: 1 for parallel shapes and 0 for orthogonal ones. It leaves out
// the channels that either lacks.
double modal_assurance(std::span<const double> first, std::span<const double> second);

// Scales the shape, and its deviation, to make its largest value 1.
void normalise_shape(VibrationMode& mode);

// Raises the deviations to the least that random excitation of this length allows (Au's
// uncertainty laws): with N cycles, sqrt(zeta / 2 pi N) and 1 / sqrt(2 pi zeta N), relatively.
void apply_uncertainty_laws(VibrationMode& mode, double duration_s);

// Keeps the first of the modes that are one and the same, and sorts them by frequency.
std::vector<VibrationMode> distinct_modes(const std::vector<VibrationMode>& best_first);

}  // namespace plumbline::estimators
