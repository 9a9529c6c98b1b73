#pragma once

#include <memory>
#include <string>

#include "estimators/drift/axis_estimator.h"

// The one place that knows every method: which serves a layout, and how to make it. All throw
// std::invalid_argument, with the reason, when the method asked for cannot serve the layout.

namespace plumbline::estimators {

struct MethodChoice {
  Method method = Method::kInterpolation;  // Never kAuto.
  std::string reason;
};

// For the deep path and the final pass.
MethodChoice choose_method(const AxisSetup& setup);
std::unique_ptr<AxisEstimator> make_deep_estimator(const AxisSetup& setup);
// Fills `history` as run_through does. Each level of the record has some samples that are not NaN.
AxisEstimate estimate_with_hindsight(const AxisSetup& setup, const AxisRecord& record);

// For the fast path, which serves every layout.
MethodChoice choose_live_method(const AxisSetup& setup);
std::unique_ptr<LiveEstimator> make_live_estimator(const AxisSetup& setup);

}  // namespace plumbline::estimators
