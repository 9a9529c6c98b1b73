#pragma once

#include <vector>

#include "estimators/modal/identify.h"
#include "estimators/structure/building_model.h"

// From a building's records to its modes by axis and floor, and to a model of each axis.

namespace plumbline::estimators {

struct BuildingMode {
  VibrationMode measured;  // Its shape is by sensor, and zero on the ground.
  int motion = 0;          // The one that dominates: an axis, or kTwist.
  int number = 0;          // From 1 within that motion; 0 if no shear building has such a mode.
  std::vector<int> measured_levels;
  std::vector<double> shape;  // By floor, through the measured values, with 1 as the largest.
};

struct AxisFit {
  int axis = 0;
  std::vector<double> stiffness_n_per_m;  // For the model's masses, or the default ones.
  double frequency_misfit = 0;
  std::vector<Mode> modes;           // Ready for AxisDescription.
  bool surely_first = false;         // The first one's measured shape rules out a higher mode.
  std::vector<int> measured_levels;  // Of the first mode's shape.
  double period_deviation = 0;       // Of the first mode, as a share of its period.
};

struct BuildingModes {
  ModalResult result;  // Its shapes are by sensor above the ground.
  std::vector<BuildingMode>
      modes;                  // Lowest first, without those that the record leaves undetermined.
  std::vector<AxisFit> axes;  // Those whose first mode was found.
};

// Each set-up has accelerations by sensor, in the model's order, and all NaN for a sensor that it
// lacks. Several set-ups are stitched. Throws as identify_modes and stitch_setups do.
BuildingModes identify_building(const BuildingModel& model, std::vector<Rows> setups,
                                double sample_rate_hz, const ModalOptions& options = {});

}  // namespace plumbline::estimators
