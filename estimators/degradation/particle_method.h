#pragma once

#include <memory>

#include "estimators/drift/axis_estimator.h"

// The methods `particle` and `ekf`: a filter on the degrading model, with interpolation beside it.
// That gives the spans' displacement and the floors' peak motion, and takes over if the filter
// fails.

namespace plumbline::estimators {

// Throws std::invalid_argument unless the ground and a level above it are measured.
void require_ground_and_floor(const AxisSetup& setup);

std::unique_ptr<AxisEstimator> make_particle(const AxisSetup& setup);
std::unique_ptr<AxisEstimator> make_ekf(const AxisSetup& setup);

// The final passes. Unless the options fix their number, the particle filters are doubled until
// they converge, twice at most.
AxisEstimate particle_with_hindsight(const AxisSetup& setup, const AxisRecord& record);
AxisEstimate ekf_with_hindsight(const AxisSetup& setup, const AxisRecord& record);

}  // namespace plumbline::estimators
