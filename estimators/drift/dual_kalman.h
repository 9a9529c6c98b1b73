#pragma once

#include <memory>
#include <vector>

#include "estimators/drift/axis_estimator.h"
#include "estimators/drift/modal_model.h"

// Xu and Mita, "Absolute displacement-based formulation for peak inter-story drift identification
// of shear structures using only one accelerometer", Sensors 21, 3629 (2021).

namespace plumbline::estimators {

// The paper's Table 1 on two modes and the ground's displacement and velocity: one filter for the
// unknown ground acceleration and one for the state, both observing one level's absolute
// displacement. The gains do not depend on the data, so we use the values they settle to.
class DualKalmanFilter {
 public:
  DualKalmanFilter(const ShearBuilding& building, int level, double sample_rate_hz);

  // Q^p, in (m/s2)^2. Puts the filter at rest.
  void set_input_variance(double variance);
  // Half a decade apart, those for which the filter is stable. Empty when there is none.
  std::vector<double> stable_input_variances() const;

  // Returns the innovation.
  double push(double absolute_displacement_m);

  // Held over the latest step.
  double input() const { return state_.back(); }
  std::span<const double> state() const { return state_; }
  const ModalModel& model() const { return model_; }

 private:
  double growth_per_step() const;

  ModalModel model_;
  std::vector<double> observation_;  // H
  double input_effect_ = 0;          // H B
  std::vector<double> state_gain_;
  double input_gain_ = 0;
  std::vector<double> state_;  // The model's, then the input.
  std::vector<double> predicted_;
};

// The stable input variance at the corner of the L-curve of innovation against estimated input.
double tune_by_l_curve(DualKalmanFilter filter, std::span<const double> absolute_displacement_m);

// The lowest measured level on which the filter is stable. Throws std::invalid_argument, with the
// reason, when there is none.
int dual_kalman_level(const AxisSetup& setup);

std::unique_ptr<LiveEstimator> make_dual_kalman(const AxisSetup& setup);
AxisEstimate dual_kalman_with_hindsight(const AxisSetup& setup, const AxisRecord& record);

}  // namespace plumbline::estimators
