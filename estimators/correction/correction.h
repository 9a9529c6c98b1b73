#pragma once

#include <span>
#include <vector>

#include "estimators/calibration/networks.h"
#include "estimators/drift/posterior.h"

// What the particles get wrong on buildings that we did not make. Small networks, fitted by
// quantile regression on the corpus, say how far to move each peak and how wide its band must be.
// Each output is bounded, and so is each input, to the range that the corpus had.

namespace plumbline::estimators {

// Percentiles of the logarithm of the truth over the particles' median.
struct Correction {
  double low = 0;  // 5th.
  double median = 0;
  double upper_quartile = 0;
  double high = 0;  // 95th.
};

Correction correction_of(const Network& network, std::span<const double> inputs);

// One peak that a network corrects. The correction acts on the peak plus `floor`, so that a
// quantity that is often zero has a logarithm.
struct Subject {
  std::size_t row = 0;  // The story from 0, or the level.
  Band band;            // The particles' own.
  double floor = 0;
  std::vector<double> inputs;
};

std::vector<Subject> subjects_of(const Findings& findings, Quantity quantity);

// Gives each row of draws its corrected percentiles. Each draw keeps its rank, so that stories
// and levels still vary together as the particles had them.
void correct(const Findings& findings, Posterior& draws);

}  // namespace plumbline::estimators
