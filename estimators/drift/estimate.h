#pragma once

#include <optional>
#include <string>
#include <vector>

#include "estimators/drift/method.h"

namespace plumbline::estimators {

// A best estimate and the 5th and 95th percentiles of its posterior.
struct Band {
  double value = 0;
  double low = 0;
  double high = 0;
};

// A story's peak drift ratio as a lognormal variable.
struct LivePeak {
  double median = 0;
  double log_deviation = 0;
};

// Something that a reader of the result must know. The code is stable, in snake_case.
struct Notice {
  std::string code;
  std::string message;
};

// Equally weighted joint draws from the posterior of the peaks so far, as [story or level][draw].
// Drift is by story, at the worst edge; absolute acceleration and velocity are by level from 0.
struct DemandSamples {
  std::vector<std::vector<double>> drift_ratio;
  std::vector<std::vector<double>> acceleration_m_per_s2;
  std::vector<std::vector<double>> velocity_m_per_s;
};

struct StoryEstimate {
  Band peak_drift_ratio;                     // At the worst edge where torsion is measured.
  std::optional<double> centre_drift_ratio;  // Only where torsion is measured.
  bool measured = false;                     // Both of its levels have sensors.
  std::optional<Band> stiffness_ratio;       // Against the model's undamaged stiffness.
  std::optional<Band> damping_n_s_per_m;
};

struct LevelEstimate {
  Band peak_acceleration_m_per_s2;
  Band peak_velocity_m_per_s;
  bool measured = false;
};

// What is known of one axis at one moment.
struct AxisState {
  double time_s = 0;  // From the first sample.
  std::vector<StoryEstimate> stories;
  std::vector<LevelEstimate> levels;  // From level 0.
  std::optional<Band> period_s;
};

struct ResponseSpectrum {
  double damping_ratio = 0;
  std::vector<double> period_s;
  std::vector<double> pseudo_acceleration_m_per_s2;
};

// What only the final pass gives. Series have the record's rate and length.
struct AxisHistory {
  std::vector<std::vector<double>> displacement_m;   // By floor, from the ground, at the centre.
  std::vector<double> ground_acceleration_m_per_s2;  // Measured or estimated.
  std::vector<AxisState> timeline;                   // Once a second.
  ResponseSpectrum spectrum;
  std::vector<double> mode_energy_shares;  // Of displacement, largest first.
};

// An axis whose sensors all failed has `reliable` false and no stories.
struct AxisEstimate {
  int axis = 0;
  Method method = Method::kInterpolation;  // Never kAuto: the one that was used.
  std::string method_reason;
  bool reliable = true;  // False when the data cannot show that drift stayed small.
  AxisState state;
  DemandSamples samples;
  std::vector<Notice> notices;
  std::optional<AxisHistory> history;
};

// One entry for each axis that the building's sensors can observe, x first.
using BuildingEstimate = std::vector<AxisEstimate>;

}  // namespace plumbline::estimators
