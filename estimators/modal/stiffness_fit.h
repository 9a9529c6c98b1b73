#pragma once

#include <vector>

#include "estimators/modal/vibration_mode.h"
#include "estimators/structure/shear_building.h"

namespace plumbline::estimators {

struct StiffnessFit {
  std::vector<double> stiffness_n_per_m;  // By story.
  std::vector<Mode> modes;                // All of the fitted building's.
  double frequency_misfit = 0;            // The largest, relatively, over the given modes.
};

// The most probable story stiffnesses of a shear building, given its lowest modes in order. Their
// shapes are by floor, with NaN where there is no sensor. What they leave open follows `prior`'s
// profile, from which stories are taken to depart smoothly.
StiffnessFit fit_story_stiffness(const ShearBuilding& prior,
                                 const std::vector<VibrationMode>& modes);

}  // namespace plumbline::estimators
