#pragma once

// Offered since release 0.1. `auto` does not use it: see fishbone/ and fit/.

#include <span>
#include <vector>

#include "estimators/degradation/hysteretic_fit.h"
#include "estimators/drift/posterior.h"

namespace plumbline::estimators {

struct Replay {
  // One for each time asked for, a draw for each particle. Stiffness is against the event's start;
  // the period is the one that the building sways at, which yielding lengthens for a while.
  // The ground's acceleration is left empty.
  std::vector<Posterior> moments;
  // The particles' mean displacement of each floor from the ground, at each output of the shaking.
  Rows displacement_m;
};

// Shakes every particle, and makes its stories add up to what was measured across each span. The
// difference, permanent drift included, goes mostly to the stories that have yielded.
// `times_s` ascend, from the start of the record.
Replay replay_particles(const HystereticPrior& prior, const MeasuredMotion& motion,
                        std::span<const Particle> particles, std::span<const double> times_s,
                        Random random);

}  // namespace plumbline::estimators
