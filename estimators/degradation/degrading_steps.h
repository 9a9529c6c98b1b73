#pragma once

#include <span>
#include <vector>

#include "estimators/degradation/degrading_model.h"

namespace plumbline::estimators {

// Makes the model's steps from the sensors. Every noise follows the running level of the shaking
// and the building's period, so one set of constants serves a tremor and a collapse. Between
// earthquakes, when the sensors read only their own noise, the parameters stand still.
class StepMaker {
 public:
  StepMaker(const AxisSetup& setup, const DegradingModel& model);

  // `acceleration` is by the setup's levels, and never NaN. `displacement_m` is by
  // floor, from integrating the same accelerations.
  void make(std::span<const double> acceleration, std::span<const double> displacement_m,
            ModelStep& step);

  // For each measured floor: the mass whose inertia the story below it carries in the first mode.
  const std::vector<double>& carried_mass() const { return carried_mass_; }

 private:
  void track_levels(std::span<const double> acceleration);

  std::vector<int> levels_;
  std::vector<double> carried_mass_;
  double steps_per_period_;
  double sample_rate_hz_;
  double previous_ground_ = 0;
  double mean_square_ = 0;  // Of the measured floors' accelerations.
  double peak_mean_square_ = 0;
  std::vector<double> span_mean_square_;
  std::vector<double> window_;  // The ground's latest second.
  double noise_ = 0;
  bool noise_known_ = false;
};

}  // namespace plumbline::estimators
