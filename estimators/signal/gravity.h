#pragma once

namespace plumbline::estimators {

inline constexpr double kGravityMPerS2 = 9.80665;  // Standard gravity.

}  // namespace plumbline::estimators
