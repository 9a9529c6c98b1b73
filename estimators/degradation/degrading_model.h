#pragma once

#include <array>
#include <vector>

#include "estimators/drift/axis_estimator.h"

// A shear building whose stories soften with the largest drift that each has seen, m:
//
//   h = m / (m + d)      k = a k0 (1 - h + q h)      c = r c0 (1 + s h)
//
// The five parameters are shared by all stories and wander slowly. One step of the state is:
//   1. The floors move by the trapezoid rule, under the ground and last step's disturbances.
//   2. Each span between sensors slips by a random amount, and its displacement is observed.
//   3. The parameters wander, each floor gets a new random disturbance (an acceleration that the
//      springs do not explain), and the measured floors' accelerations are observed.
//
// What the law gets wrong is a story's shear, so a measured floor's disturbance is the difference
// of independent errors in the shear of the spans below and above it. The accelerations are
// therefore observed as sums of mass times acceleration from the top down, each of which meets one
// error. (With independent disturbances, a soft story is best explained by having no stiffness at
// all.)

namespace plumbline::estimators {

enum Parameter {
  kStiffnessScale,  // a
  kHalfwayDrift,    // d, a drift ratio
  kResidualShare,   // q
  kDampingScale,    // r
  kDampingGrowth,   // s
};
inline constexpr int kParameterCount = 5;
using Parameters = std::array<double, kParameterCount>;

// Forces are per unit of the mean floor mass, which keeps them in range for single precision.
struct DegradingModel {
  struct Story {
    double mass = 0;       // Of the floor above it.
    double stiffness = 0;  // k0
    double damping = 0;    // c0
    double per_height = 0;
    double slip_share = 0;  // Of its span's slip.
  };

  std::vector<Story> stories;
  std::vector<int> levels;  // Measured, above the ground; each is the top of a span.
  double mean_mass_kg = 0;
  double mass_damping_per_s = 0;
  double step_s = 0;
  double slip_rate_per_s = 0;  // A slip also changes the velocity, by this times its size.

  Parameters prior_median{};
  Parameters prior_log_deviation{};

  int story_count() const { return static_cast<int>(stories.size()); }
  int span_count() const { return static_cast<int>(levels.size()); }
  int span_start(int span) const { return span == 0 ? 0 : levels[span - 1]; }
};

// The input, the observations and the size of every noise for one step.
struct ModelStep {
  struct Level {
    double span_m = 0;
    double span_noise_m = 0;
    double slip_m = 0;        // The slip's standard deviation.
    double acceleration = 0;  // Absolute.
    double shear_noise = 0;   // Of the observed sum.
    double shear_error = 0;   // The standard deviation of the span's.
  };

  double ground_acceleration = 0;  // The mean over the step.
  double disturbance = 0;          // The standard deviation on floors without a sensor.
  double sensor_noise = 0;         // As estimated so far; the filters do not use it.
  // parameter += reversion (median - parameter), then parameter *= 1 + wander * normal.
  double reversion = 0;
  Parameters wander{};
  std::vector<Level> levels;
};

// Needs the ground and a level above it.
DegradingModel make_degrading_model(const AxisSetup& setup);

struct StoryLaw {
  double stiffness = 0;
  double damping = 0;
  // By each parameter's logarithm.
  Parameters stiffness_slope{};
  Parameters damping_slope{};
};

StoryLaw story_law(const DegradingModel::Story& story, const Parameters& parameters,
                   double peak_drift_ratio);

}  // namespace plumbline::estimators
