#include "estimators/structure/geometry.h"

#include <ceres/rotation.h>

namespace plumbline::estimators {

Rotation Rotation::about(const Vector3& turn_rad) {
  const std::array turn = {turn_rad.x, turn_rad.y, turn_rad.z};
  std::array<double, 9> m{};
  ceres::AngleAxisToRotationMatrix(turn.data(), m.data());
  return {{m[0], m[1], m[2]}, {m[3], m[4], m[5]}, {m[6], m[7], m[8]}};
}

Rotation Rotation::from_quaternion(const std::array<double, 4>& quaternion) {
  std::array<double, 9> m{};  // By rows.
  ceres::QuaternionToRotation(quaternion.data(), m.data());
  return {{m[0], m[3], m[6]}, {m[1], m[4], m[7]}, {m[2], m[5], m[8]}};
}

Rotation Rotation::from_euler(double roll_rad, double pitch_rad, double yaw_rad) {
  return about({0, 0, yaw_rad}) * about({0, pitch_rad, 0}) * about({roll_rad, 0, 0});
}

std::array<double, 4> Rotation::quaternion() const {
  const std::array matrix = {x.x, x.y, x.z, y.x, y.y, y.z, z.x, z.y, z.z};
  std::array<double, 4> result{};
  ceres::RotationMatrixToQuaternion(matrix.data(), result.data());
  if (result[0] < 0) {
    for (double& part : result) part = -part;
  }
  return result;
}

Vector3 Rotation::turn_rad() const {
  std::array<double, 3> turn{};
  ceres::QuaternionToAngleAxis(quaternion().data(), turn.data());
  return {turn[0], turn[1], turn[2]};
}

}  // namespace plumbline::estimators
