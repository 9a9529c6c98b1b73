#include "estimators/placement/simulation/aircraft.h"

#include <algorithm>
#include <stdexcept>

namespace plumbline::estimators::placement {
namespace {

constexpr double kStepS = 1 / kImuRateHz;
constexpr Vector3 kGravity = {0, 0, kGravityMPerS2};

Vector3 scaled(const Vector3& vector, const Vector3& by) {
  return {vector.x * by.x, vector.y * by.y, vector.z * by.z};
}

}  // namespace

Wander::Wander(double time_s, Random& random)
    : memory_(std::exp(-kStepS / time_s)), value_(normal_vector(random)) {}

const Vector3& Wander::step(Random& random) {
  return value_ = value_ * memory_ + normal_vector(random) * std::sqrt(1 - memory_ * memory_);
}

Aircraft::Aircraft(const Vector3& place_m, const Weather& weather, std::uint64_t seed,
                   double battery_share)
    : weather_(weather),
      random_(seed),
      wind_heading_(Rotation::from_yaw(random_.uniform(0, 360) * kDegree)),
      gust_(1.5, random_),  // Eddies of 7 m, as near the ground, passing at 5 m/s.
      position_error_(600, random_),
      velocity_error_(2, random_),
      attitude_error_(30, random_),
      accelerometer_bias_(100, random_),
      pose_{Rotation::from_yaw(random_.uniform(0, 360) * kDegree),
            place_m - Vector3{0, 0, Airframe::kStandHeightM}},
      battery_share_(battery_share) {
  if (!(weather.wind_m_per_s >= 0 && weather.gust_m_per_s >= weather.wind_m_per_s &&
        weather.gust_m_per_s <= 30)) {
    throw std::invalid_argument("the wind must be 0 or more, and gusts from the wind to 30 m/s");
  }
  if (!(battery_share >= 0 && battery_share <= 1)) {
    throw std::invalid_argument("the battery's charge is a share, from 0 to 1");
  }
}

// The gusts' peak is two standard deviations above the mean, so most flights meet it.
void Aircraft::blow() {
  constexpr Vector3 kShares = {1, 0.8, 0.5};  // Along the wind, across it and down.
  const Vector3 gust =
      scaled(gust_.step(random_), kShares) * ((weather_.gust_m_per_s - weather_.wind_m_per_s) / 2);
  const Vector3 level = gust.horizontal() + Vector3{weather_.wind_m_per_s, 0, 0};
  wind_m_per_s_ = wind_heading_ * level.at_most(weather_.gust_m_per_s) + Vector3{0, 0, gust.z};
}

void Aircraft::move(const RotorThrusts& commanded_n, double floor_down_m) {
  constexpr double kRotorLagS = 0.03;
  constexpr double kRotorDragNSPerM = 0.22;
  constexpr double kBodyDragNS2PerM2 = 0.015;  // Half the air's density times 0.025 m2.
  constexpr Vector3 kDragCentreM = {0, 0, -0.02};
  constexpr Vector3 kLevers = {Airframe::kRotorOffsetM, Airframe::kRotorOffsetM,
                               Airframe::kTorqueOfThrustM};
  constexpr double kLargestStepUpM = 0.05;  // Lower down, it is beside a surface and not on it.
  constexpr double kWeightN = Airframe::kMassKg * kGravityMPerS2;
  double thrust_n = 0;
  Vector3 torque;
  for (std::size_t i = 0; i < thrusts_n_.size(); ++i) {
    const double wanted_n =
        battery_share_ > 0 ? std::clamp(commanded_n[i], 0.0, Airframe::kMostThrustN) : 0;
    thrusts_n_[i] += (wanted_n - thrusts_n_[i]) * kStepS / kRotorLagS;
    thrust_n += thrusts_n_[i];
    torque += scaled(Airframe::kRotors[i], kLevers) * thrusts_n_[i];
  }
  battery_share_ -= std::pow(thrust_n / kWeightN, 1.5) * kStepS / Airframe::kEnduranceS;
  if (on_ground_ && thrust_n < kWeightN) return;

  const Vector3 air = pose_.rotation.inverse() * (wind_m_per_s_ - velocity_m_per_s_);
  const Vector3 drag = air.horizontal() * kRotorDragNSPerM + air * (kBodyDragNS2PerM2 * air.norm());
  const Vector3 force = drag - Vector3{0, 0, thrust_n};
  const Vector3& inertia = Airframe::kInertiaKgM2;
  Vector3& rate = turn_rate_rad_per_s_;
  torque += kDragCentreM.cross(drag) - rate.cross(scaled(rate, inertia));
  rate += scaled(torque, {1 / inertia.x, 1 / inertia.y, 1 / inertia.z}) * kStepS;
  pose_.rotation = pose_.rotation * Rotation::about(rate * kStepS);
  velocity_m_per_s_ += (pose_.rotation * force * (1 / Airframe::kMassKg) + kGravity) * kStepS;
  pose_.position_m += velocity_m_per_s_ * kStepS;

  const double feet_m = pose_.position_m.z + Airframe::kStandHeightM;
  if (feet_m > floor_down_m + kLargestStepUpM) floor_down_m = 0;
  on_ground_ = feet_m >= floor_down_m && velocity_m_per_s_.z >= 0;
  if (!on_ground_) return;
  // The feet neither bounce nor slide.
  pose_.position_m.z = floor_down_m - Airframe::kStandHeightM;
  pose_.rotation = Rotation::from_yaw(pose_.rotation.yaw_rad());
  velocity_m_per_s_ = rate = {};
}

Telemetry Aircraft::sense(const Vector3& acceleration_m_per_s2) {
  // Standard deviations, for GPS without corrections, a barometer, a compass and a MEMS IMU.
  constexpr Vector3 kPositionErrorM = {0.8, 0.8, 0.3};
  constexpr double kVelocityErrorMPerS = 0.05;
  constexpr Vector3 kAttitudeErrorRad = Vector3{0.4, 0.4, 2} * kDegree;
  constexpr double kBiasMPerS2 = 0.03;
  constexpr double kVibrationMPerS2 = 0.5;
  constexpr double kGyroNoiseRadPerS = 0.01;
  const Rotation attitude =
      Rotation::about(scaled(attitude_error_.step(random_), kAttitudeErrorRad)) * pose_.rotation;
  Vector3 felt = pose_.rotation.inverse() * (acceleration_m_per_s2 - kGravity);
  felt += accelerometer_bias_.step(random_) * kBiasMPerS2;
  felt += normal_vector(random_) * kVibrationMPerS2;
  return {
      .time_s = time_s(),
      .ground_from_vehicle = {attitude, pose_.position_m +
                                            scaled(position_error_.step(random_), kPositionErrorM)},
      .velocity_m_per_s = velocity_m_per_s_ + velocity_error_.step(random_) * kVelocityErrorMPerS,
      .acceleration_m_per_s2 = attitude * felt + kGravity,
      .turn_rate_rad_per_s = turn_rate_rad_per_s_ + normal_vector(random_) * kGyroNoiseRadPerS,
      .on_ground = on_ground_,
      .battery_share = std::max(battery_share_, 0.0)};
}

Telemetry Aircraft::step(const RotorThrusts& commanded_n, double floor_down_m) {
  const Vector3 before = velocity_m_per_s_;
  blow();
  move(commanded_n, floor_down_m);
  ++steps_;
  return sense((velocity_m_per_s_ - before) * kImuRateHz);
}

}  // namespace plumbline::estimators::placement
