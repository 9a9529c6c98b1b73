#pragma once

#include <array>
#include <cstdint>

#include "estimators/placement/landing_filter.h"
#include "estimators/signal/gravity.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators::placement {

// A quadcopter of the size and weight of the paper's smaller one. The rest are typical values.
struct Airframe {
  static constexpr double kMassKg = 1.1;
  static constexpr Vector3 kInertiaKgM2 = {0.004, 0.004, 0.007};
  static constexpr double kRotorOffsetM = 0.074;  // Along each axis: 210 mm across the diagonal.
  static constexpr double kTorqueOfThrustM = 0.012;
  static constexpr double kMostThrustN = 6;  // Of one rotor.
  static constexpr double kStandHeightM = 0.122;
  static constexpr Vector3 kCameraM = {0.02, 0, 0.03};  // 9.2 cm above the pad, as in the paper.
  static constexpr double kEnduranceS = 600;
  // The roll, pitch and yaw that each rotor's thrust gives, by sign.
  static constexpr std::array<Vector3, 4> kRotors = {
      {{-1, 1, 1}, {1, -1, 1}, {1, 1, -1}, {-1, -1, -1}}};
};

using RotorThrusts = std::array<double, 4>;

struct Weather {
  double wind_m_per_s = 5;
  double gust_m_per_s = 6.7;  // The highest horizontal speed.
};

// A random vector whose parts have unit variance and forget themselves over `time_s`.
class Wander {
 public:
  Wander(double time_s, Random& random);
  const Vector3& step(Random& random);

 private:
  double memory_;
  Vector3 value_;
};

// The truth: a rigid body with four lagging rotors, in gusty wind, and its autopilot's imperfect
// knowledge of itself. It steps at kImuRateHz.
class Aircraft {
 public:
  // It stands on the ground at `place_m`. The seed also chooses the wind's direction.
  Aircraft(const Vector3& place_m, const Weather& weather, std::uint64_t seed,
           double battery_share = 1);

  // `floor_down_m` is the surface under it.
  Telemetry step(const RotorThrusts& commanded_n, double floor_down_m);

  double time_s() const { return static_cast<double>(steps_) / kImuRateHz; }
  const Pose& pose() const { return pose_; }
  const Vector3& velocity_m_per_s() const { return velocity_m_per_s_; }
  const Vector3& turn_rate_rad_per_s() const { return turn_rate_rad_per_s_; }
  const Vector3& wind_m_per_s() const { return wind_m_per_s_; }

 private:
  void blow();
  void move(const RotorThrusts& commanded_n, double floor_down_m);
  Telemetry sense(const Vector3& acceleration_m_per_s2);

  Weather weather_;
  Random random_;
  Rotation wind_heading_;
  Wander gust_;
  Wander position_error_;
  Wander velocity_error_;
  Wander attitude_error_;
  Wander accelerometer_bias_;
  Pose pose_;
  Vector3 velocity_m_per_s_;
  Vector3 turn_rate_rad_per_s_;
  Vector3 wind_m_per_s_;
  RotorThrusts thrusts_n_{};
  double battery_share_;
  bool on_ground_ = true;
  std::int64_t steps_ = 0;
};

}  // namespace plumbline::estimators::placement
