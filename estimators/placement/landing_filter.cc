#include "estimators/placement/landing_filter.h"

#include <algorithm>

namespace plumbline::estimators::placement {
namespace {

constexpr double kNoiseOfRange = 0.02;  // The paper's.
constexpr double kLeastNoiseM = 0.003;  // How well a camera's place on the vehicle is known.
// Vibration of 0.6 m/s2 in each sample, and a bias that wanders with the autopilot's tilt error.
constexpr double kAccelerationNoiseMPerS15 = 0.03;
constexpr double kBiasWalkMPerS25 = 0.02;
// At the start: the autopilot's velocity, and a degree of tilt.
constexpr double kFirstRateDeviationMPerS = 0.2;
constexpr double kFirstBiasDeviationMPerS2 = 0.17;
constexpr double kGate = 16.3;       // Chi-squared with three degrees of freedom, at 99.9%.
constexpr int kMostRejections = 10;  // A third of a second.
constexpr double kYawGain = 0.1;

AxisBelief first_belief(double offset_m, double noise_m, double vehicle_velocity_m_per_s) {
  AxisBelief belief = {.mean = {offset_m, -vehicle_velocity_m_per_s, 0}};
  const std::array deviations = {noise_m, kFirstRateDeviationMPerS, kFirstBiasDeviationMPerS2};
  for (int i = 0; i < AxisBelief::kStates; ++i) {
    belief.covariance[i][i] = deviations[i] * deviations[i];
  }
  return belief;
}

}  // namespace

void AxisBelief::predict(double vehicle_acceleration_m_per_s2, double step_s) {
  const double half_square = step_s * step_s / 2;
  const auto transition = [&](double& offset, double& rate, double bias) {
    offset += rate * step_s + bias * half_square;
    rate += bias * step_s;
  };
  transition(mean[kOffset], mean[kRate], mean[kBias] - vehicle_acceleration_m_per_s2);
  // P = F P F' + Q
  auto& p = covariance;
  for (int i = 0; i < kStates; ++i) transition(p[kOffset][i], p[kRate][i], p[kBias][i]);
  for (int i = 0; i < kStates; ++i) transition(p[i][kOffset], p[i][kRate], p[i][kBias]);
  p[kRate][kRate] += kAccelerationNoiseMPerS15 * kAccelerationNoiseMPerS15 * step_s;
  p[kBias][kBias] += kBiasWalkMPerS25 * kBiasWalkMPerS25 * step_s;
}

double AxisBelief::surprise(double offset_m, double noise_m) const {
  const double innovation = offset_m - mean[kOffset];
  return innovation * innovation / (covariance[kOffset][kOffset] + noise_m * noise_m);
}

void AxisBelief::update(double offset_m, double noise_m) {
  const std::array cross = covariance[kOffset];
  const double variance = cross[kOffset] + noise_m * noise_m;
  const double innovation = offset_m - mean[kOffset];
  for (int i = 0; i < kStates; ++i) {
    mean[i] += cross[i] / variance * innovation;
    for (int j = 0; j < kStates; ++j) covariance[i][j] -= cross[i] * cross[j] / variance;
  }
}

void LandingFilter::carry(Belief& belief, std::size_t from, std::size_t to) const {
  for (std::size_t index = from + 1; index <= to; ++index) {
    const std::array acceleration = step(index).acceleration_m_per_s2.parts();
    const double step_s = step(index).time_s - step(index - 1).time_s;
    for (int axis = 0; axis < 3; ++axis) belief[axis].predict(acceleration[axis], step_s);
  }
}

void LandingFilter::advance(const Telemetry& telemetry) {
  const double sum = telemetry.time_s + telemetry.acceleration_m_per_s2.norm() +
                     telemetry.velocity_m_per_s.norm() +
                     (telemetry.ground_from_vehicle.rotation * Vector3{1, 1, 1}).norm();
  if (!std::isfinite(sum) || (steps_ > 0 && telemetry.time_s <= step(steps_ - 1).time_s)) return;
  if (started_ && steps_ - horizon_ == kBufferSteps) {
    carry(delayed_, horizon_, horizon_ + 1);
    ++horizon_;
  }
  buffer_[steps_++ % kBufferSteps] = telemetry;
  if (started_) carry(present_, steps_ - 2, steps_ - 1);
}

Fusion LandingFilter::fuse(double exposure_s, const Pose& vehicle_from_pad) {
  constexpr double kHalfStepS = 0.5 / kImuRateHz;
  const std::size_t oldest = started_ ? horizon_ : steps_ - std::min(steps_, kBufferSteps);
  if (steps_ == 0 || !(exposure_s >= step(oldest).time_s - kHalfStepS)) return Fusion::kTooLate;
  std::size_t exposed = oldest;
  while (exposed + 1 < steps_ && step(exposed).time_s + kHalfStepS < exposure_s) ++exposed;

  // Equation 5, with the attitude that the vehicle had then.
  const Telemetry& then = step(exposed);
  const Rotation& attitude = then.ground_from_vehicle.rotation;
  const std::array offset_m = (attitude * vehicle_from_pad.position_m).parts();
  const double yaw_rad = (attitude * vehicle_from_pad.rotation).yaw_rad();
  const double range_m = vehicle_from_pad.position_m.norm();
  if (!std::isfinite(range_m + yaw_rad)) return Fusion::kRejected;
  const double noise_m = std::max(kLeastNoiseM, kNoiseOfRange * range_m);

  if (started_) {
    carry(delayed_, horizon_, exposed);
    horizon_ = exposed;
    double surprise = 0;
    for (int axis = 0; axis < 3; ++axis) {
      surprise += delayed_[axis].surprise(offset_m[axis], noise_m);
    }
    if (surprise > kGate && ++rejections_ < kMostRejections) return Fusion::kRejected;
    started_ = surprise <= kGate;
  }
  const Fusion result = started_ ? Fusion::kFused : Fusion::kStarted;
  for (int axis = 0; axis < 3; ++axis) {
    if (started_) {
      delayed_[axis].update(offset_m[axis], noise_m);
    } else {
      delayed_[axis] = first_belief(offset_m[axis], noise_m, then.velocity_m_per_s.parts()[axis]);
    }
  }
  yaw_rad_ = started_ ? wrap_angle(yaw_rad_ + kYawGain * wrap_angle(yaw_rad - yaw_rad_)) : yaw_rad;
  started_ = true;
  rejections_ = 0;
  horizon_ = exposed;
  fused_s_ = then.time_s;
  present_ = delayed_;
  carry(present_, horizon_, steps_ - 1);
  return result;
}

std::optional<PadEstimate> LandingFilter::estimate() const {
  if (!started_) return std::nullopt;
  const auto state = [&](int which) {
    return Vector3{present_[0].mean[which], present_[1].mean[which], present_[2].mean[which]};
  };
  const double variance = present_[0].covariance[AxisBelief::kOffset][AxisBelief::kOffset];
  return PadEstimate{.offset_m = state(AxisBelief::kOffset),
                     .velocity_m_per_s = state(AxisBelief::kRate) * -1,
                     .deviation_m = std::sqrt(variance),
                     .yaw_rad = yaw_rad_,
                     .age_s = step(steps_ - 1).time_s - fused_s_};
}

}  // namespace plumbline::estimators::placement
