#include "estimators/structure/symmetric_matrix.h"

#include <Eigen/Eigenvalues>

namespace plumbline::estimators {
namespace {

using Solver = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;

Eigenpairs pairs_of(const Solver& solver, double scale) {
  Eigenpairs pairs;
  for (Eigen::Index i = 0; i < solver.eigenvalues().size(); ++i) {
    pairs.values.push_back(scale * solver.eigenvalues()[i]);
    const double* column = solver.eigenvectors().col(i).data();
    pairs.vectors.emplace_back(column, column + solver.eigenvalues().size());
  }
  return pairs;
}

}  // namespace

Rows zero_rows(std::size_t rows, std::size_t columns) {
  return {rows, std::vector<double>(columns)};
}

Eigenpairs symmetric_eigenpairs(const Rows& matrix) {
  const Eigen::Index size = std::ssize(matrix);
  if (size == 0) return {};
  Eigen::MatrixXd dense(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    for (Eigen::Index j = 0; j < size; ++j) dense(i, j) = matrix[i][j];
  }
  return pairs_of(Solver(dense), 1);
}

Eigenpairs tridiagonal_eigenpairs(std::span<const double> diagonal,
                                  std::span<const double> off_diagonal) {
  Eigen::VectorXd main = Eigen::VectorXd::Map(diagonal.data(), std::ssize(diagonal));
  Eigen::VectorXd off = Eigen::VectorXd::Map(off_diagonal.data(), std::ssize(off_diagonal));
  // This entry point does not scale the matrix, and its test for convergence expects that.
  const double scale = std::max(main.cwiseAbs().maxCoeff(), 1e-300);
  main /= scale;
  off /= scale;
  Solver solver;
  solver.computeFromTridiagonal(main, off);
  return pairs_of(solver, scale);
}

Rows pseudo_inverse(const Rows& matrix, double tolerance) {
  const std::size_t size = matrix.size();
  const Eigenpairs pairs = symmetric_eigenpairs(matrix);
  Rows inverse = zero_rows(size, size);
  for (std::size_t k = 0; k < size; ++k) {
    if (pairs.values[k] <= tolerance * pairs.values.back()) continue;
    const std::vector<double>& vector = pairs.vectors[k];
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) {
        inverse[i][j] += vector[i] * vector[j] / pairs.values[k];
      }
    }
  }
  return inverse;
}

}  // namespace plumbline::estimators
