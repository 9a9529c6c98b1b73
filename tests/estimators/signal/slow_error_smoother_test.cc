#include "estimators/signal/slow_error_smoother.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <cmath>

#include "estimators/signal/gravity.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators::slow_error {
namespace {

using Eigen::MatrixXd;
using Eigen::Vector4d;
using Eigen::VectorXd;

constexpr int kNodes = 14;
constexpr double kNodeS = 0.4;
constexpr int kCauses = 4 * kNodes;

Vector4d initial_deviation() {
  return {0.05, 0.02, 0.01, 0};
}

// No two are alike, so that a value taken from the wrong node shows.
std::vector<Node> uneven_nodes() {
  Random random(1);
  std::vector<Node> nodes;
  nodes.reserve(kNodes);
  for (int k = 0; k < kNodes; ++k) {
    nodes.push_back({.mean_m = 0.002 * k * k + 0.01 * random.normal(),
                     .reads = {1, random.uniform(-0.1, 0.1), random.uniform(0, 0.05), 1},
                     .variance_m2 = random.uniform(1e-5, 1e-4),
                     .set_variance_m2 = random.uniform(0, 1e-3),
                     .drift_ratio = random.uniform(0, 0.01),
                     .shaking_m2_per_s3 = random.uniform(0, 0.1)});
  }
  return nodes;
}

// The state at node `k` as a linear function of independent standard normal causes: four for the
// start and four for each interval. It is integrated in continuous time, with no recursion.
MatrixXd state_from_causes(const std::vector<Node>& nodes, const ErrorModel& model, int k) {
  const double h = kNodeS;
  const double t = k * h;
  const auto left_after = [&](double s) {
    return model.ripple_m > 0 ? std::exp(-s / kRippleS) : 1;
  };
  MatrixXd state = MatrixXd::Zero(4, kCauses);
  state.col(0) = initial_deviation()[kError] * Vector4d(1, 0, 0, 0);
  state.col(1) = initial_deviation()[kErrorRate] * Vector4d(t, 1, 0, 0);
  state.col(2) = initial_deviation()[kOffset] * Vector4d(t * t / 2, t, 1, 0);
  state(kSet, 3) = model.ripple_m * left_after(t);
  for (int j = 0; j < k; ++j) {
    const double since_s = t - (j + 0.5) * h;
    const double density =
        model.noise_m2_per_s3 + model.distortion * model.distortion * nodes[j].shaking_m2_per_s3;
    // Only the mean and the slope of an interval's white noise reach its double integral.
    state.col(4 * j + 4) = std::sqrt(density * h) * Vector4d(since_s, 1, 0, 0);
    state(kError, 4 * j + 5) = std::sqrt(density * h * h * h / 12);
    state.col(4 * j + 6) = model.tilt_share * kGravityMPerS2 * nodes[j].drift_ratio *
                           Vector4d(since_s * since_s / 2 + h * h / 24, since_s, 1, 0);
    const double renewed_m2 = model.ripple_m * model.ripple_m * (1 - left_after(2 * h));
    state(kSet, 4 * j + 7) = std::sqrt(model.set_share * nodes[j].set_variance_m2 + renewed_m2) *
                             left_after(since_s - h / 2);
  }
  return state;
}

void expect_dense_solution(const ErrorModel& model) {
  const std::vector<Node> nodes = uneven_nodes();
  MatrixXd design(kNodes, kCauses);
  VectorXd observed(kNodes);
  double log_determinant = 0;
  for (int k = 0; k < kNodes; ++k) {
    const double deviation_m = std::sqrt(nodes[k].variance_m2);
    design.row(k) = nodes[k].reads.transpose() * state_from_causes(nodes, model, k) / deviation_m;
    observed[k] = nodes[k].mean_m / deviation_m;
    log_determinant += 2 * std::log(deviation_m);
  }
  const Eigen::LLT<MatrixXd> normal(MatrixXd::Identity(kCauses, kCauses) +
                                    design.transpose() * design);
  const VectorXd causes = normal.solve(design.transpose() * observed);
  log_determinant += 2 * normal.matrixLLT().diagonal().array().log().sum();
  const double misfit = (observed - design * causes).squaredNorm() + causes.squaredNorm();

  const Smoothed smoothed = smooth(nodes, model, kNodeS, initial_deviation());
  EXPECT_NEAR(smoothed.log_weight, model.log_prior - (log_determinant + misfit) / 2, 1e-7);
  for (int k = 0; k < kNodes; ++k) {
    EXPECT_LT((smoothed.state[k] - state_from_causes(nodes, model, k) * causes).norm(), 1e-9) << k;
    // The first three nodes take the fourth's variance.
    const VectorXd error = state_from_causes(nodes, model, std::max(k, 3)).row(kError);
    EXPECT_NEAR(smoothed.error_variance_m2[k] / error.dot(normal.solve(error)), 1, 1e-7) << k;
  }
}

TEST(SlowErrorSmoother, MatchesADenseSolveWithWhiteNoiseAlone) {
  expect_dense_solution({.log_prior = 0.5, .noise_m2_per_s3 = 1e-4});
}

TEST(SlowErrorSmoother, MatchesADenseSolveWithDistortionTiltAndASet) {
  expect_dense_solution({.log_prior = -1,
                         .noise_m2_per_s3 = 1e-5,
                         .distortion = 0.02,
                         .tilt_share = 0.05,
                         .set_share = 0.4});
}

TEST(SlowErrorSmoother, MatchesADenseSolveWithTheRippleOfAFilteredRecord) {
  expect_dense_solution({.noise_m2_per_s3 = 1e-7, .ripple_m = 0.02});
}

}  // namespace
}  // namespace plumbline::estimators::slow_error
