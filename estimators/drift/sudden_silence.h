#pragma once

#include "estimators/drift/axis_estimator.h"

namespace plumbline::estimators {

// A digitizer whose sensor is torn off goes on sending its own noise, which reads as a floor at
// rest. No floor can stop dead, so a level above the ground that does is marked as out, with NaN,
// until it moves again.
AxisRecord with_sudden_silences_out(const AxisSetup& setup, AxisRecord record);

}  // namespace plumbline::estimators
