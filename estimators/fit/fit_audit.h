#pragma once

#include "estimators/drift/estimate.h"
#include "estimators/fit/structural_model.h"

namespace plumbline::estimators {

// Sets the sensors and their traces: each one's motion beside that of the likeliest building, and
// beside that building's when it does not follow this sensor. The building is not fitted again.
void audit_sensors(const StructuralModel& model, const Excitation& excitation,
                   const Trial& likeliest, ModelFit& fit);

}  // namespace plumbline::estimators
