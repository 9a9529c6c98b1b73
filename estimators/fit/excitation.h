#pragma once

#include <cstddef>
#include <vector>

#include "estimators/drift/axis_estimator.h"

// A record as a structural model needs it: the shaking alone, at the model's own step.

namespace plumbline::estimators {

// Integrates acceleration and forgets offsets: s / (s^2 + sqrt(2) corner s + corner^2). Sensors and
// models pass through the same filter, so its phase does not count as misfit.
struct VelocityFilter {
  float damping = 0;
  float spring = 0;
};

struct SensorDrive {
  int level = 0;
  // Ties the model's floor to the measured velocity. For a mean floor mass of 1.
  float damper_per_s = 0;
  // Filtered, from the ground's sensor, half a step after each step. NaN where either is out.
  std::vector<float> velocity_m_per_s;
};

struct RotationDrive {
  int level = 0;
  std::vector<float> rotation_rad;
};

struct Excitation {
  double step_s = 0;
  double start_s = 0;   // Of step 0, from the record's first sample.
  double height_m = 0;  // Of the highest sensor.
  VelocityFilter filter;
  std::vector<float> ground_m_per_s2;
  std::vector<float> ground_velocity_m_per_s;  // Filtered, as a sensor's is.
  std::vector<SensorDrive> sensors;            // Above the ground, ascending.
  std::vector<RotationDrive> rotations;

  std::size_t steps() const { return ground_m_per_s2.size(); }
};

// The setup has a sensor at the ground. `period_s` is the building's first, roughly.
Excitation excitation_of(const AxisSetup& setup, const AxisRecord& record, double period_s);

// The same with only these of its sensors, ascending, each tied for the floors nearest to it.
Excitation with_sensors(const Excitation& all, std::span<const std::size_t> kept);

// A series of the record's rate at each step of the excitation, with no filter.
std::vector<float> at_steps(const Excitation& excitation, std::span<const double> series,
                            double sample_rate_hz);

}  // namespace plumbline::estimators
