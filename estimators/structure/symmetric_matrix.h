#pragma once

#include <span>
#include <vector>

// Decompositions of small symmetric matrices, for set-up and never for each sample. They keep
// Eigen's solver in one translation unit.

namespace plumbline::estimators {

using Rows = std::vector<std::vector<double>>;  // [row][column]

Rows zero_rows(std::size_t rows, std::size_t columns);

// Over the length of `left`.
inline double dot(std::span<const double> left, std::span<const double> right) {
  double sum = 0;
  for (std::size_t i = 0; i < left.size(); ++i) sum += left[i] * right[i];
  return sum;
}

struct Eigenpairs {
  std::vector<double> values;  // Ascending.
  Rows vectors;                // One unit vector a row.
};

Eigenpairs symmetric_eigenpairs(const Rows& matrix);
Eigenpairs tridiagonal_eigenpairs(std::span<const double> diagonal,
                                  std::span<const double> off_diagonal);

// Of a positive semi-definite matrix. Eigenvalues under `tolerance` of the largest count as zero.
Rows pseudo_inverse(const Rows& matrix, double tolerance = 1e-12);

}  // namespace plumbline::estimators
