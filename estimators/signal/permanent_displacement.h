#pragma once

#include <span>
#include <vector>

// Displacement across a span of stories from the difference of two accelerometers, with as much of
// its permanent part as the record supports.
//
// The plain double integral is the true displacement plus a slow error. A fixed high-pass removes
// both that error and the permanent drift. But a building can only take a permanent set while it
// shakes hard, and it stands still before and after. A Kalman smoother that knows this pins the
// error down in the quiet and bridges it across the shaking. How large the error is (sensor noise,
// and the tilt of a damaged floor, which reads as acceleration) is weighed from the record itself;
// where it is large, the result tends to that of a high-pass filter.

namespace plumbline::estimators {

struct SpanDisplacement {
  std::vector<double> value_m;
  std::vector<double> deviation_m;  // What the slow error leaves uncertain.
};

// `period_s` is the building's first, roughly. Each stretch between NaNs is integrated alone; the
// result is NaN in the gaps and in stretches too short to integrate.
SpanDisplacement displacement_with_permanent_part(std::span<const double> relative_acceleration,
                                                  double height_m, double period_s,
                                                  double sample_rate_hz);

}  // namespace plumbline::estimators
