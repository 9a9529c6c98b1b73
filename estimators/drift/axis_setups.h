#pragma once

#include <optional>
#include <vector>

#include "estimators/drift/axis_estimator.h"
#include "estimators/structure/diaphragm.h"

namespace plumbline::estimators {

// One for each axis that the sensors observe, x first. Checks the options.
std::vector<AxisSetup> axis_setups(const BuildingModel& model, const DriftOptions& options,
                                   const Diaphragm& diaphragm);

// Twist is interpolated as if it were an axis, with the shapes of the one that it adds most to.
// Nothing when it adds to none.
std::optional<AxisSetup> twist_setup(const std::vector<AxisSetup>& axes,
                                     const Diaphragm& diaphragm);

}  // namespace plumbline::estimators
