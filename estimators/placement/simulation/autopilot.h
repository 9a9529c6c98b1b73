#pragma once

#include "estimators/placement/mission.h"
#include "estimators/placement/simulation/aircraft.h"

namespace plumbline::estimators::placement {

// A cascade like ArduCopter's, at kImuRateHz: position (P) sets a velocity, whose PID sets a thrust
// and an attitude (P), which sets turn rates, whose PID sets the rotors.
class Autopilot {
 public:
  RotorThrusts step(const Guidance& guidance, const Telemetry& telemetry);

 private:
  Vector3 wanted_acceleration(const Guidance& guidance, const Telemetry& telemetry);
  Vector3 wanted_turn_acceleration(const Rotation& attitude, const Telemetry& telemetry);

  Vector3 velocity_goal_;
  Vector3 velocity_integral_;
  Vector3 smooth_acceleration_;
  Vector3 rate_integral_;
  Vector3 smooth_rate_;
};

}  // namespace plumbline::estimators::placement
