#pragma once

#include <span>
#include <vector>

#include "estimators/signal/butterworth.h"
#include "estimators/structure/shear_building.h"
#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

// The lowest modes in state space, for a ground acceleration p held over each step:
// x' = transition x + input p. The state is (q, q') for each mode, then `extra` entries that are
// left zero for the caller to fill.
struct ModalModel {
  ModalModel(const ShearBuilding& building, int modes, int extra, double step_s);

  std::size_t size() const { return input.size(); }

  // Displacement by floor and absolute acceleration by level from 0.
  void expand(std::span<const double> state, double ground_acceleration,
              std::span<double> displacement_m, std::span<double> acceleration) const;

  Rows transition;
  std::vector<double> input;
  Rows displacement_rows;            // By level from 0.
  Rows acceleration_rows;            // By level from 0.
  std::vector<double> ground_share;  // By level: what the modes left out add, moving rigidly.
  // Above the first mode left out, the model takes that mode's resonance for ground motion. Its
  // accelerations must pass through this.
  Cascade valid_band;
};

struct SteadyKalman {
  std::vector<double> gain;
  double innovation_variance = 0;
};

// What a Kalman filter with one observation settles to. Process noise is diagonal.
SteadyKalman steady_kalman(const Rows& transition, std::span<const double> process_variance,
                           std::span<const double> observation, double observation_variance);

// The largest magnitude among the eigenvalues.
double spectral_radius(Rows matrix);

}  // namespace plumbline::estimators
