#pragma once

#include <cstddef>
#include <span>
#include <vector>

// The passes over every sample that a check of the sensors needs, in SIMD: an alarm waits for them.

namespace plumbline::estimators {

// Of the values that are not NaN, and of zero.
struct Extremes {
  double least = 0;
  double most = 0;
};
Extremes extremes_of(std::span<const double> values);

// For each window of `steps` + 1 values, the largest distance from the line between its ends; NaN
// if a value is. The windows begin `hop` apart, and `steps` is a multiple of four.
std::vector<double> window_bows(std::span<const double> values, std::size_t steps, std::size_t hop);

// The sum of the products a[k] b[k] that are not NaN.
double sum_of_known_products(std::span<const float> a, const float* b);

}  // namespace plumbline::estimators
