#pragma once

#include <vector>

#include "estimators/fit/structural_model.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {

// The posterior of one candidate's parameters, as a Gaussian about its mode (Laplace's method).
struct FittedCandidate {
  Trial mode;
  double probability = 0;
  Rows spread;  // A draw is the mode plus each row times a standard normal number.
};

struct SearchResult {
  std::vector<FittedCandidate> candidates;  // Likeliest first. None if nothing could be fitted.
  std::vector<SystemWeight> systems;        // Likeliest first.
  double misfit = 0;  // The best building's error in the spans' velocities, as a share of them.
                      // Zero when no span saw the shaking.
  // The correlation of the highest sensor with the best building, shaken by the ground alone.
  double agreement = 1;
};

// Levenberg-Marquardt for each regular candidate, then for the variants of the best, dropping those
// that fall far behind. `effort` is 1 for a full search; less takes fewer steps.
SearchResult search_buildings(const StructuralModel& model, const Excitation& whole, double effort);

// What a fit with this misfit counts for, from 0 to 1.
double trust_in(double misfit);

// Equally weighted buildings from the posterior.
std::vector<Trial> draw_trials(const SearchResult& result, int count, Random& random);

}  // namespace plumbline::estimators
