#pragma once

#include <span>
#include <vector>

#include "estimators/drift/modal_model.h"

namespace plumbline::estimators {

// The motion of the whole model from one level's acceleration: a fixed-gain Kalman filter on the
// lowest modes, with the ground as low-pass noise. It is stable on every level. On the ground it
// comes down to driving the model with the record.
//
// Ground motion takes time to reach an upper level, so its present value cannot be estimated there.
// What we give instead is the motion with the same spectrum that would explain the record.
class OneLevelObserver {
 public:
  OneLevelObserver(const ShearBuilding& building, int level, double sample_rate_hz);

  // Writes displacement by floor and absolute acceleration by level from 0.
  void push(double measured, std::span<double> displacement_m, std::span<double> acceleration);

  // Starts again from a known sway, taken as the first mode's.
  void resume(double roof_m, double roof_m_per_s);

 private:
  int level_;
  ModalModel model_;  // Its last state is the ground acceleration.
  std::vector<double> observation_;
  std::vector<double> gain_;
  std::vector<double> state_;
  double softening_;
  std::vector<double> unseen_;  // By level: how far it moves with the ground and not the sensor.
  double innovation_scale_ = 0;
  double equivalent_ground_ = 0;
};

}  // namespace plumbline::estimators
