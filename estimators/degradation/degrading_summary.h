#pragma once

#include <span>

#include "estimators/degradation/degrading_filter.h"

namespace plumbline::estimators {

// Replaces the drift in `estimate` with the samples', and adds stiffness, damping and period.
//
// A filter's posterior takes its model for the truth. So the drift bands that `estimate` comes with
// are kept as the model's error, and the samples' own scatter is added to them.
void summarise(std::span<const DegradingSample> samples, const AxisSetup& setup,
               const DegradingModel& model, AxisEstimate& estimate);

}  // namespace plumbline::estimators
