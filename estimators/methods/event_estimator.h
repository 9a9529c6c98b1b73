#pragma once

#include <memory>

#include "estimators/drift/axis_estimator.h"

// The deep path and the final pass of `auto`, `marginal-particle` and `adaptive-kalman`. Where no
// model explains the record they say so, and fall back on interpolation with wider bands.

namespace plumbline::estimators {

// Keeps the event's samples and goes over all of them again as they grow, at moments that depend
// only on the samples.
std::unique_ptr<AxisEstimator> make_event_estimator(const AxisSetup& setup);

AxisEstimate event_with_hindsight(const AxisSetup& setup, const AxisRecord& record);

}  // namespace plumbline::estimators
