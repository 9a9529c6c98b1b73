#pragma once

// Offered since release 0.1. `auto` does not use it: see fishbone/ and fit/.

#include <vector>

#include "estimators/degradation/hysteretic_prior.h"
#include "estimators/degradation/measured_motion.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {

// The posterior of one hypothesis's parameters, as a Gaussian about its mode (Laplace's method).
struct FittedHypothesis {
  Hypothesis hypothesis;
  double probability = 0;
  std::vector<double> mode;
  Rows spread;  // A draw is the mode plus each row times a standard normal number.
};

struct HystereticFit {
  std::vector<FittedHypothesis> hypotheses;  // Likeliest first.
  // The best building's error in the spans' velocities, as a share of them (root mean squares).
  double misfit = 0;
};

// Levenberg-Marquardt for each hypothesis, dropping those that fall far behind. `effort` is 1 for a
// full fit; less takes fewer steps.
HystereticFit fit_hysteretic(const HystereticPrior& prior, const MeasuredMotion& motion,
                             double effort);

struct Particle {
  bool wall = false;
  HystereticBuilding building;
};

// Equally weighted buildings from the posterior, in batches of one kind (with a wall or without).
std::vector<Particle> draw_particles(const HystereticPrior& prior, const HystereticFit& fit,
                                     int batches, Random& random);

}  // namespace plumbline::estimators
