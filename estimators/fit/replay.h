#pragma once

#include <span>
#include <vector>

#include "estimators/drift/measured_motion.h"
#include "estimators/drift/posterior.h"
#include "estimators/fit/structural_model.h"

namespace plumbline::estimators {

struct ReplayedTrials {
  // One for each time asked for, with a draw for each trial. Stiffness is against the event's
  // start. The ground's acceleration is left empty, and only the last has residual drift.
  std::vector<Posterior> moments;
  Rows displacement_m;  // The mean of each floor's, from the ground, at each step.
  // By story: the mean peak drift ratio before the stories were made to add up.
  std::vector<double> model_drift_ratio;
};

// Shakes every trial, and makes its stories add up to what was measured across each span. The
// difference, permanent drift included, goes mostly to the stories that drifted most. `times_s`
// ascend, from the start of the record. The trials are a multiple of kLaneCount.
ReplayedTrials replay_trials(const AxisSetup& setup, const StructuralModel& model,
                             const Excitation& excitation, const MeasuredMotion& motion,
                             std::span<const Trial> trials, std::span<const double> times_s,
                             Random random);

}  // namespace plumbline::estimators
