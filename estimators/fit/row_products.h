#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace plumbline::estimators {

// The floats in the widest vector.
inline constexpr std::size_t kRowProductsMultiple = 16;

// A A' for a column-major matrix A whose number of rows is a multiple of kRowProductsMultiple.
// Only the lower triangle is complete. Eigen, which is compiled for the baseline processor, takes
// three times as long.
std::vector<float> row_products(std::span<const float> matrix, std::size_t rows);

}  // namespace plumbline::estimators
