#pragma once

#include <cmath>

#include "estimators/drift/posterior.h"

// The inputs of the corrections. Any change here, or in what a method adds, needs a new
// calibration.

namespace plumbline::estimators {

// Appends what is known of every method's findings to the cues that the method gave.
void add_common_cues(const AxisSetup& setup, const AxisRecord& record, Findings& findings);

// Appends what the highest sensor's record says by itself, for when the ground is unknown.
void add_top_sensor_cues(const AxisSetup& setup, const AxisRecord& record, Findings& findings);

// The logarithm of a band's half width in logarithms, kept finite.
inline double log_spread(double low, double high) {
  return std::log(0.005 + std::log((high + 1e-12) / (low + 1e-12)));
}

}  // namespace plumbline::estimators
