#pragma once

#include <vector>

#include "estimators/survey/linear_factor.h"

// The descent itself, by Ceres. For this folder alone.

namespace plumbline::estimators::survey {

// Up to a factor's gate each loss is the square, so sound data get the least-squares answer.
enum class Loss {
  kSquare,
  kHuber,    // Grows linearly beyond the gate, and has one minimum.
  kScaling,  // Levels off: the dynamic covariance scaling of Agarwal and others.
};

// The share of its information that kScaling leaves a factor, from its squared whitened error.
double scaling_weight(double square, double gate);

// Moves `values` to the nearest minimum, and returns whether they converged there. `gates` are by
// factor, as squares.
bool minimise(const FactorGraph& graph, const std::vector<Matrix6>& whiteners, Loss loss,
              const std::vector<double>& gates, std::vector<Pose>& values);

}  // namespace plumbline::estimators::survey
