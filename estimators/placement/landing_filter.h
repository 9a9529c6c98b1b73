#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "estimators/structure/geometry.h"

namespace plumbline::estimators::placement {

inline constexpr double kImuRateHz = 400;

// What the autopilot's own filter reports at each step of the IMU, in the ground frame.
struct Telemetry {
  double time_s = 0;
  Pose ground_from_vehicle;  // Its position is only as good as GPS.
  Vector3 velocity_m_per_s;
  Vector3 acceleration_m_per_s2;  // Over the step that ends now, without gravity.
  Vector3 turn_rate_rad_per_s;    // In the vehicle frame.
  bool on_ground = false;
  double battery_share = 1;
};

// One axis of the landing point relative to the vehicle: the paper's equations 7 and 8. The IMU's
// bias is a third state, since half a degree of error in tilt would otherwise put a 2 s coast 17 cm
// off.
struct AxisBelief {
  enum { kOffset, kRate, kBias, kStates };
  std::array<double, kStates> mean{};  // In m, m/s and m/s2.
  std::array<std::array<double, kStates>, kStates> covariance{};

  void predict(double vehicle_acceleration_m_per_s2, double step_s);
  // The normalised innovation squared.
  double surprise(double offset_m, double noise_m) const;
  void update(double offset_m, double noise_m);
};

// The landing point as the filter has it now, in the ground frame's axes.
struct PadEstimate {
  Vector3 offset_m;          // From the vehicle.
  Vector3 velocity_m_per_s;  // Of the vehicle.
  double deviation_m = 0;    // Of the offset along a horizontal axis.
  double yaw_rad = 0;
  double age_s = 0;  // Of the last frame that was fused.
};

enum class Fusion { kStarted, kFused, kRejected, kTooLate };

// A Kalman filter for each axis, driven by the IMU (the paper's sections 3.3.2 and 3.3.3). The
// filters run on a delayed horizon, at the moment of the last frame's exposure. Their state is
// carried from there to the present through a buffer of telemetry. Nothing allocates.
class LandingFilter {
 public:
  // Frames may be this many steps late: 320 ms.
  static constexpr std::size_t kBufferSteps = 128;

  // Call at kImuRateHz. A step whose time does not advance, or that is not finite, is ignored.
  void advance(const Telemetry& telemetry);

  // A frame that was exposed at `exposure_s` on the telemetry's clock. One that fails the gate is
  // rejected, but a run of those restarts the filter, since it is then the filter that is wrong.
  Fusion fuse(double exposure_s, const Pose& vehicle_from_pad);

  // Nothing before the first frame. Without frames it coasts.
  std::optional<PadEstimate> estimate() const;

  void forget() { started_ = false; }

 private:
  using Belief = std::array<AxisBelief, 3>;
  const Telemetry& step(std::size_t index) const { return buffer_[index % kBufferSteps]; }
  void carry(Belief& belief, std::size_t from, std::size_t to) const;

  std::array<Telemetry, kBufferSteps> buffer_;
  std::size_t steps_ = 0;
  std::size_t horizon_ = 0;  // The step at which `delayed_` stands.
  Belief delayed_;
  Belief present_;
  bool started_ = false;
  int rejections_ = 0;
  double fused_s_ = 0;
  double yaw_rad_ = 0;
};

}  // namespace plumbline::estimators::placement
