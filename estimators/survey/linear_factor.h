#pragma once

#include <Eigen/Core>
#include <span>

#include "estimators/survey/factor_graph.h"

// For this folder alone, since it needs Eigen.

namespace plumbline::estimators::survey {

using Vector6 = Eigen::Matrix<double, 6, 1>;
using Matrix6 = Eigen::Matrix<double, 6, 6>;

// A step moves a pose along the world's axes, and then turns it about them.
Pose stepped(const Pose& pose, const Vector6& step);

// A factor's error, predicted less measured, and its derivatives by a step of each of its nodes.
// Rows beyond the factor's parts are zero.
struct LinearFactor {
  Vector6 error = Vector6::Zero();
  Matrix6 by_from = Matrix6::Zero();
  Matrix6 by_to = Matrix6::Zero();
};

LinearFactor linearise(const Factor& factor, const Pose& from, const Pose& to);
LinearFactor linearise(const Factor& factor, std::span<const Pose> values);

// The matrix that turns a factor's error into standard deviations. Throws std::invalid_argument
// unless the information is positive definite.
Matrix6 whitener(const FactorGraph& graph, const Factor& factor);

}  // namespace plumbline::estimators::survey
