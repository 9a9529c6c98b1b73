#include "estimators/modal/algebra.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace plumbline::estimators {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

// Each row, from `first` on, as a column.
MatrixXd as_columns(const Rows& rows, std::size_t first, std::size_t length) {
  MatrixXd columns(length, rows.size());
  for (Index i = 0; i < columns.cols(); ++i) {
    std::copy_n(rows[i].data() + first, length, columns.data() + i * length);
  }
  return columns;
}

MatrixXd as_columns(const Rows& rows) {
  return as_columns(rows, 0, rows.empty() ? 0 : rows.front().size());
}

Rows as_rows(const MatrixXd& columns) {
  Rows rows(columns.cols());
  for (Index i = 0; i < columns.cols(); ++i) {
    rows[i].assign(columns.data() + i * columns.rows(), columns.data() + (i + 1) * columns.rows());
  }
  return rows;
}

Rows column_products(const MatrixXd& left, const MatrixXd& right) {
  MatrixXd product(right.cols(), left.cols());
  product.noalias() = right.transpose() * left;
  return as_rows(product);
}

}  // namespace

Rows row_products(const Rows& left, const Rows& right) {
  return column_products(as_columns(left), as_columns(right));
}

Rows transposed(const Rows& matrix) {
  Rows result = zero_rows(matrix.empty() ? 0 : matrix.front().size(), matrix.size());
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (std::size_t j = 0; j < result.size(); ++j) result[j][i] = matrix[i][j];
  }
  return result;
}

Rows submatrix(const Rows& matrix, std::span<const std::size_t> rows,
               std::span<const std::size_t> columns) {
  Rows result = zero_rows(rows.size(), columns.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t j = 0; j < columns.size(); ++j) result[i][j] = matrix[rows[i]][columns[j]];
  }
  return result;
}

void add_scaled(Rows& sum, const Rows& term, double weight) {
  for (std::size_t i = 0; i < sum.size(); ++i) {
    for (std::size_t j = 0; j < sum[i].size(); ++j) sum[i][j] += weight * term[i][j];
  }
}

std::vector<Rows> lagged_products(const Rows& signals, std::size_t lags, std::size_t first,
                                  std::size_t end) {
  constexpr std::size_t kCachedSamples = 512;
  std::vector<Rows> sums(lags, zero_rows(signals.size(), signals.size()));
  for (std::size_t start = first; start < end; start += kCachedSamples) {
    const std::size_t length = std::min(kCachedSamples, end - start);
    const MatrixXd early = as_columns(signals, start, length);
    for (std::size_t lag = 0; lag < lags; ++lag) {
      add_scaled(sums[lag], column_products(early, as_columns(signals, start + lag, length)), 1);
    }
  }
  return sums;
}

Rows whitened(const Rows& rows, const Rows& covariance) {
  constexpr double kRidge = 1e-9;
  const Index size = std::ssize(covariance);
  double ridge = 1e-300;
  for (Index i = 0; i < size; ++i) ridge += kRidge * std::abs(covariance[i][i]) / size;
  // Cholesky's factor, a row of L in each column, and forward substitution with it.
  MatrixXd factor = as_columns(covariance);
  const auto substitute = [&factor](double* values, Index count) {
    for (Index j = 0; j < count; ++j) {
      const double known = factor.col(j).head(j).dot(Eigen::VectorXd::Map(values, j));
      values[j] = (values[j] - known) / factor(j, j);
    }
  };
  for (Index i = 0; i < size; ++i) {
    substitute(factor.col(i).data(), i);
    const double left = factor(i, i) + ridge - factor.col(i).head(i).squaredNorm();
    factor(i, i) = std::sqrt(std::max(left, ridge));
  }
  Rows result = rows;
  for (std::vector<double>& row : result) substitute(row.data(), size);
  return result;
}

std::vector<ComplexEigenpair> oscillating_eigenpairs(const Rows& matrix) {
  const Eigen::EigenSolver<MatrixXd> solver(as_columns(transposed(matrix)));
  std::vector<ComplexEigenpair> pairs;
  if (solver.info() != Eigen::Success) return pairs;
  // A conjugate pair has two columns, which hold the real and the imaginary part.
  const MatrixXd& parts = solver.pseudoEigenvectors();
  for (Index k = 0; k + 1 < parts.cols(); ++k) {
    if (solver.eigenvalues()[k].imag() <= 0) continue;
    const double length = std::sqrt(parts.col(k).squaredNorm() + parts.col(k + 1).squaredNorm());
    ComplexEigenpair& pair = pairs.emplace_back();
    pair.value = solver.eigenvalues()[k];
    for (Index i = 0; i < parts.rows(); ++i) {
      pair.vector.emplace_back(parts(i, k) / length, parts(i, k + 1) / length);
    }
  }
  return pairs;
}

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return (values.at((values.size() - 1) / 2) + values.at(values.size() / 2)) / 2;
}

}  // namespace plumbline::estimators
