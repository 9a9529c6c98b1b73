#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "estimators/signal/random.h"

// Points, rotations and rigid poses in space. `a_from_b` takes coordinates in b to those in a.

namespace plumbline::estimators {

inline constexpr double kDegree = std::numbers::pi / 180;

struct Vector3 {
  double x = 0;
  double y = 0;
  double z = 0;

  constexpr Vector3 operator+(const Vector3& other) const {
    return {x + other.x, y + other.y, z + other.z};
  }
  constexpr Vector3 operator-(const Vector3& other) const {
    return {x - other.x, y - other.y, z - other.z};
  }
  constexpr Vector3 operator*(double scale) const { return {x * scale, y * scale, z * scale}; }
  Vector3& operator+=(const Vector3& other) { return *this = *this + other; }
  double dot(const Vector3& other) const { return x * other.x + y * other.y + z * other.z; }
  Vector3 cross(const Vector3& other) const {
    return {y * other.z - z * other.y, z * other.x - x * other.z, x * other.y - y * other.x};
  }
  double norm() const { return std::sqrt(dot(*this)); }
  Vector3 unit() const { return *this * (1 / norm()); }
  std::array<double, 3> parts() const { return {x, y, z}; }
  Vector3 horizontal() const { return {x, y, 0}; }
  // Shortened to `length`, if it is longer.
  Vector3 at_most(double length) const { return norm() > length ? unit() * length : *this; }
};

// A rotation matrix by columns: where it takes each axis.
struct Rotation {
  Vector3 x = {1, 0, 0};
  Vector3 y = {0, 1, 0};
  Vector3 z = {0, 0, 1};

  // About the direction of `turn_rad`, by its length.
  static Rotation about(const Vector3& turn_rad);
  // Yaw, then pitch, then roll, as aircraft have them.
  static Rotation from_euler(double roll_rad, double pitch_rad, double yaw_rad);
  // w, x, y, z, at any scale but zero.
  static Rotation from_quaternion(const std::array<double, 4>& quaternion);
  static Rotation from_yaw(double yaw_rad) { return from_euler(0, 0, yaw_rad); }

  constexpr Vector3 operator*(const Vector3& v) const { return x * v.x + y * v.y + z * v.z; }
  Rotation operator*(const Rotation& other) const {
    return {*this * other.x, *this * other.y, *this * other.z};
  }
  Rotation inverse() const { return {{x.x, y.x, z.x}, {x.y, y.y, z.y}, {x.z, y.z, z.z}}; }
  double roll_rad() const { return std::atan2(y.z, z.z); }
  double pitch_rad() const { return std::atan2(-x.z, std::hypot(x.x, x.y)); }
  double yaw_rad() const { return std::atan2(x.y, x.x); }
  // w, x, y, z, with w >= 0.
  std::array<double, 4> quaternion() const;
  // The inverse of about().
  Vector3 turn_rad() const;
};

struct Pose {
  Rotation rotation;
  Vector3 position_m;

  constexpr Vector3 operator*(const Vector3& point_m) const {
    return rotation * point_m + position_m;
  }
  Pose operator*(const Pose& other) const {
    return {rotation * other.rotation, *this * other.position_m};
  }
  Pose inverse() const { return {rotation.inverse(), rotation.inverse() * position_m * -1}; }
};

// Each part is an independent standard normal number.
inline Vector3 normal_vector(Random& random) {
  return {random.normal(), random.normal(), random.normal()};
}

// Into -pi to pi.
inline double wrap_angle(double angle_rad) {
  return std::remainder(angle_rad, 2 * std::numbers::pi);
}

}  // namespace plumbline::estimators
