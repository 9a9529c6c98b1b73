#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "estimators/structure/symmetric_matrix.h"

// The dense algebra of modal identification. It keeps Eigen in one translation unit.

namespace plumbline::estimators {

using ComplexVector = std::vector<std::complex<double>>;

// left * right', so both have rows of one length.
Rows row_products(const Rows& left, const Rows& right);
Rows transposed(const Rows& matrix);
Rows submatrix(const Rows& matrix, std::span<const std::size_t> rows,
               std::span<const std::size_t> columns);
// sum += weight * term.
void add_scaled(Rows& sum, const Rows& term, double weight);

// [lag][a][b]: the sum of signals[a][t] * signals[b][t + lag] for t from `first` up to `end`.
std::vector<Rows> lagged_products(const Rows& signals, std::size_t lags, std::size_t first,
                                  std::size_t end);

// Each row r of `rows` becomes r L^-T, where `covariance` = L L'. Thus row_products of two results
// is left * covariance^-1 * right'. A singular covariance is taken as barely regular.
Rows whitened(const Rows& rows, const Rows& covariance);

struct ComplexEigenpair {
  std::complex<double> value;
  ComplexVector vector;  // Of unit length.
};

// Those of a real square matrix that have a positive imaginary part.
std::vector<ComplexEigenpair> oscillating_eigenpairs(const Rows& matrix);

double median_of(std::vector<double> values);

}  // namespace plumbline::estimators
