#pragma once

// Offered since release 0.1. `auto` does not use it: see fishbone/ and fit/.

#include <optional>
#include <span>
#include <vector>

#include "estimators/degradation/hysteretic_batch.h"
#include "estimators/degradation/measured_motion.h"
#include "estimators/drift/axis_estimator.h"

namespace plumbline::estimators {

// What kind of building it is. Fitting cannot move from one kind to another, so each is tried.
struct Hypothesis {
  bool wall = false;              // Walls that bend carry much of the load.
  std::optional<int> weak_story;  // From 0.
  double probability = 1;         // Before the record is seen.
};

// The buildings that a description may stand for. Each is a hypothesis and a vector of parameters,
// which are independent and standard normal before the record is seen.
class HystereticPrior {
 public:
  enum Parameter {
    kPeriod,
    kYield,
    kStiffnessTaper,
    kStiffnessBow,
    kRoofMass,
    kMassDamping,
    kStiffnessDamping,
    kYieldFollowsDemand,
    kYieldTaper,
    kHardening,
    kDegradation,
    kCracking,
    kCrackingOnset,
    kSharpness,
    kRecovery,
    kContinuity,
    kWeakStrength,
    kWeakStiffnessOrWallShare,
    kZones,  // Then a stiffness and a strength for each zone of stories.
  };

  explicit HystereticPrior(const AxisSetup& setup);

  int parameter_count() const { return kZones + 2 * zone_count(); }
  const ShearBuilding& described() const { return described_; }

  // The first has neither a wall nor a weak story. There is one weak story for each zone.
  std::vector<Hypothesis> hypotheses() const;
  // The stories that share a story's parameters, as [first, last).
  std::pair<int, int> zone_of(int story) const;

  HystereticBuilding building(const Hypothesis& hypothesis,
                              std::span<const double> parameters) const;

  // The measured motion as shake_batch needs it for buildings with a wall, or without.
  Shaking shaking(const MeasuredMotion& motion, bool wall) const;
  double output_step_s() const { return output_step_s_; }

 private:
  int zone_count() const { return static_cast<int>(zone_starts_.size()) - 1; }
  double step_s(bool wall) const { return output_step_s_ / steps_per_output_.at(wall); }
  void choose_steps(double sample_rate_hz);
  void set_stories(const Hypothesis& hypothesis, std::span<const double> parameters,
                   HystereticBuilding& building) const;

  ShearBuilding described_;     // As earlier events left it, with a mean floor mass of 1.
  std::vector<double> demand_;  // Each story's drift ratio in the first mode, over the largest.
  std::vector<double> intact_;  // Each story's share of its stiffness before this event.
  std::vector<int> zone_starts_;
  double period_deviation_ = 0;
  double profile_doubt_ = 1;  // Less where the owner gave stiffnesses or modes.
  WallModes wall_;
  double output_step_s_ = 0;
  std::array<int, 2> steps_per_output_{};
};

// Of masses on springs, both from the bottom up.
double first_eigenvalue(std::span<const HystereticStory> stories);

}  // namespace plumbline::estimators
