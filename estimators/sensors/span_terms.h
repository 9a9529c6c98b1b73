#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "estimators/sensors/slow_motion.h"

// The terms of line_fit.h's equation at each step, and their sums, in SIMD. The search for a fault
// fits a line hundreds of times while an alarm waits.

namespace plumbline::estimators::span_terms {

enum Term { kShear, kBending, kYielding, kTerms, kAcross = kTerms };

// From one sensor of a line to the next above it. Masses and heights are shares of the building's.
struct Stretch {
  const SlowSeries* lower = nullptr;
  const SlowSeries* upper = nullptr;
  float lower_sign = 1;
  float upper_sign = 1;
  float mass = 0;
  float height = 0;
  float mass_beyond = 0;  // Above the line's highest sensor, for the stretch that ends there.
};

// A stretch's loads are those that a cantilever of even stiffness would feel, at an arbitrary
// scale.
struct Columns {
  // The rates of the shear and of the bending, the mean shear, and the velocity across the stretch.
  std::array<std::vector<float>, kTerms + 1> terms;
  std::vector<float> bending;  // The mean slope that the moments give it.
};

// For the stretches of one line, from the lowest up, and at least 16 steps. Between two sensors,
// the acceleration is taken to change evenly with height.
std::vector<Columns> columns_of(std::span<const Stretch> line, double step_s);

// The sums of the terms' products over some steps, and the power of the stretch's two sensors.
struct Sums {
  std::array<std::array<double, kTerms + 1>, kTerms + 1> products{};  // Upper triangle.
  double power = 0;
};
Sums sums_over(const Stretch& stretch, const Columns& columns, std::size_t first,
               std::size_t count);

}  // namespace plumbline::estimators::span_terms
