#pragma once

#include <span>
#include <vector>

#include "estimators/modal/stiffness_fit.h"

// From mode shapes at the measured floors to shapes at every floor. A model of the building gives
// the curve between the sensors, and the measurements decide where that curve passes.
//
// Measured shapes are by floor, with NaN where there is no sensor and 1 as the largest value.

namespace plumbline::estimators {

// The shear building that fits as many of `modes`, the lowest in order, as it can without being
// distorted by them. Its `frequency_misfit` is that of a fit to them all.
StiffnessFit fit_without_distortion(const ShearBuilding& prior,
                                    const std::vector<VibrationMode>& modes);

// The modes of the wall, alone or beside a frame, that best explains the shapes and the ratios of
// the frequencies. Empty where a frame alone does about as well. `systems` may be empty.
std::vector<Mode> best_wall_modes(const ShearBuilding& prior,
                                  const std::vector<VibrationMode>& modes,
                                  std::span<const StructuralSystem> systems);

// The guide, with its slope changed smoothly so that it meets the measured values, and with 1 as
// the largest. Only between sensors so close that their errors would dominate a story's drift does
// it pass beside a value, by 0.01 at most. An empty guide gives a plain smooth curve. A first mode
// grows with height unless the measurements say otherwise.
std::vector<double> full_shape(const VibrationMode& measured, std::span<const double> guide,
                               std::span<const double> heights_m, bool first_mode);

}  // namespace plumbline::estimators
