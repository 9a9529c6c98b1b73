#include "estimators/survey/linear_factor.h"

#include <Eigen/Cholesky>
#include <stdexcept>

namespace plumbline::estimators::survey {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

Vector3d as_column(const Vector3& vector) {
  return {vector.x, vector.y, vector.z};
}

Matrix3d as_matrix(const Rotation& rotation) {
  Matrix3d matrix;
  matrix << as_column(rotation.x), as_column(rotation.y), as_column(rotation.z);
  return matrix;
}

Matrix3d cross_matrix(const Vector3& v) {
  return as_matrix({{0, v.z, -v.y}, {-v.z, 0, v.x}, {v.y, -v.x, 0}});
}

// How Log(Exp(step) Exp(turn)) changes with the step: the inverse of SO(3)'s left Jacobian.
Matrix3d logarithm_slope(const Vector3& turn_rad) {
  constexpr double kSmallRad = 1e-4;
  const double angle = turn_rad.norm();
  const double curvature =
      angle < kSmallRad ? 1.0 / 12 : (1 - angle / 2 / std::tan(angle / 2)) / (angle * angle);
  const Matrix3d cross = cross_matrix(turn_rad);
  return Matrix3d::Identity() - cross / 2 + curvature * cross * cross;
}

}  // namespace

Pose stepped(const Pose& pose, const Vector6& step) {
  return {Rotation::about({step[3], step[4], step[5]}) * pose.rotation,
          pose.position_m + Vector3{step[0], step[1], step[2]}};
}

LinearFactor linearise(const Factor& factor, const Pose& from, const Pose& to) {
  LinearFactor linear;
  const Vector3 between_m = to.position_m - from.position_m;
  const Vector3& measured_m = factor.measured.position_m;
  if (factor.measure == Measure::kRange) {
    const double range_m = between_m.norm();
    linear.error[0] = range_m - measured_m.x;
    linear.by_to.topLeftCorner<1, 3>() = as_column(range_m > 0 ? between_m.unit() : Vector3{1});
  } else if (factor.measure == Measure::kOffset) {
    linear.error.head<3>() = as_column(between_m - measured_m);
    linear.by_to.topLeftCorner<3, 3>().setIdentity();
  } else {
    const bool whole = factor.measure == Measure::kPose;
    const Rotation own_from_frame = whole ? factor.measured.rotation.inverse() : Rotation();
    const Rotation own_from_world = own_from_frame * from.rotation.inverse();
    const Matrix3d slope = as_matrix(own_from_world);
    linear.error.head<3>() = as_column(own_from_world * between_m - own_from_frame * measured_m);
    linear.by_to.topLeftCorner<3, 3>() = slope;
    linear.by_from.topRightCorner<3, 3>() = slope * cross_matrix(between_m);
    if (whole) {
      const Vector3 turn_rad = (own_from_world * to.rotation).turn_rad();
      linear.error.tail<3>() = as_column(turn_rad);
      linear.by_to.bottomRightCorner<3, 3>() = logarithm_slope(turn_rad) * slope;
    }
  }
  linear.by_from -= linear.by_to;
  return linear;
}

LinearFactor linearise(const Factor& factor, std::span<const Pose> values) {
  return linearise(factor, factor.from == kWorld ? Pose() : values[factor.from], values[factor.to]);
}

Matrix6 whitener(const FactorGraph& graph, const Factor& factor) {
  const int unused = 6 - factor.parts();
  Matrix6 information = Eigen::Map<const Matrix6>(factor.information.data());
  information.bottomRows(unused).setZero();
  information.rightCols(unused).setZero();
  information.diagonal().tail(unused).setOnes();
  const Eigen::LLT<Matrix6> cholesky(information);
  if (!information.allFinite() || cholesky.info() != Eigen::Success) {
    throw std::invalid_argument("the covariance of the measurement " + graph.name_of(factor) +
                                " is not positive definite; every part needs a finite deviation "
                                "above zero");
  }
  return cholesky.matrixU();
}

}  // namespace plumbline::estimators::survey
