#include "estimators/placement/simulation/autopilot.h"

#include <algorithm>

namespace plumbline::estimators::placement {
namespace {

constexpr double kStepS = 1 / kImuRateHz;

struct Gains {
  double proportional;
  double integral;
  double derivative;
};

// Each loop is about three times as quick as the one around it.
constexpr double kPositionGainPerS = 1.6;
constexpr Gains kVelocityGains = {4.5, 4, 0.4};
constexpr double kAttitudeGainPerS = 10;
constexpr Gains kRateGains = {32, 60, 0.5};

}  // namespace

Vector3 Autopilot::wanted_acceleration(const Guidance& guidance, const Telemetry& telemetry) {
  constexpr double kBriskestMPerS2 = 2;  // Of the goal, so that the camera does not swing wildly.
  constexpr double kMostSidewaysMPerS2 = 5.5;  // A tilt of 30 degrees.
  constexpr double kMostVerticalMPerS2 = 4;
  constexpr double kSmoothingS = 0.04;
  Vector3 goal = (guidance.to_go_m * kPositionGainPerS).at_most(guidance.speed_limit_m_per_s);
  goal.z = guidance.sink_m_per_s;
  velocity_goal_ += (goal - velocity_goal_).at_most(kBriskestMPerS2 * kStepS);
  const Vector3 error = velocity_goal_ - guidance.velocity_m_per_s;
  smooth_acceleration_ +=
      (telemetry.acceleration_m_per_s2 - smooth_acceleration_) * (kStepS / kSmoothingS);
  if (!telemetry.on_ground) {
    velocity_integral_ = (velocity_integral_ + error * (kVelocityGains.integral * kStepS))
                             .at_most(kMostSidewaysMPerS2);
  }
  const Vector3 wanted = error * kVelocityGains.proportional + velocity_integral_ -
                         smooth_acceleration_ * kVelocityGains.derivative;
  return wanted.horizontal().at_most(kMostSidewaysMPerS2) +
         Vector3{0, 0, std::clamp(wanted.z, -kMostVerticalMPerS2, kMostVerticalMPerS2)};
}

Vector3 Autopilot::wanted_turn_acceleration(const Rotation& attitude, const Telemetry& telemetry) {
  constexpr double kSmoothingS = 0.01;
  constexpr double kMostIntegralRadPerS2 = 40;
  const Vector3 turn = (telemetry.ground_from_vehicle.rotation.inverse() * attitude).turn_rad();
  const Vector3 error = turn * kAttitudeGainPerS - telemetry.turn_rate_rad_per_s;
  const Vector3 change = (telemetry.turn_rate_rad_per_s - smooth_rate_) * (1 / kSmoothingS);
  smooth_rate_ += change * kStepS;
  rate_integral_ =
      (rate_integral_ + error * (kRateGains.integral * kStepS)).at_most(kMostIntegralRadPerS2);
  if (telemetry.on_ground) rate_integral_ = {};
  return error * kRateGains.proportional + rate_integral_ - change * kRateGains.derivative;
}

RotorThrusts Autopilot::step(const Guidance& guidance, const Telemetry& telemetry) {
  constexpr double kQuickestYawRadPerS = 70 * kDegree;
  constexpr double kMostYawThrustN = 0.8;  // Of each rotor: staying level comes first.
  if (!guidance.motors_on) {
    *this = {};
    return {};
  }
  const Rotation& attitude = telemetry.ground_from_vehicle.rotation;
  const Vector3 lift = Vector3{0, 0, kGravityMPerS2} - wanted_acceleration(guidance, telemetry);
  constexpr double kLeadRad = kQuickestYawRadPerS / kAttitudeGainPerS;
  const double yaw_rad =
      attitude.yaw_rad() +
      std::clamp(wrap_angle(guidance.yaw_rad - attitude.yaw_rad()), -kLeadRad, kLeadRad);
  const Vector3 down = lift.unit();
  const Vector3 forward = Rotation::from_yaw(yaw_rad).y.cross(down).unit();
  const Vector3 turn = wanted_turn_acceleration({forward, down.cross(forward), down}, telemetry);

  const Vector3& inertia = Airframe::kInertiaKgM2;
  const Vector3 shares = {turn.x * inertia.x / (4 * Airframe::kRotorOffsetM),
                          turn.y * inertia.y / (4 * Airframe::kRotorOffsetM),
                          std::clamp(turn.z * inertia.z / (4 * Airframe::kTorqueOfThrustM),
                                     -kMostYawThrustN, kMostYawThrustN)};
  RotorThrusts thrusts_n{};
  for (std::size_t i = 0; i < thrusts_n.size(); ++i) {
    thrusts_n[i] = Airframe::kMassKg * lift.dot(attitude.z) / 4 + Airframe::kRotors[i].dot(shares);
  }
  return thrusts_n;
}

}  // namespace plumbline::estimators::placement
