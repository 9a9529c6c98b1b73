#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "estimators/fit/replay.h"

// The inner loop of replay_trials.

namespace plumbline::estimators {

// The measured motion at the steps.
struct Anchors {
  std::vector<std::vector<float>> displacement_m;  // By sensor above the ground.
  std::vector<std::vector<float>> deviation_m;
  std::vector<float> ground_velocity_m_per_s;
};

// What all batches of one replay share.
struct ReplaySetting {
  const AxisSetup& setup;
  const Excitation& excitation;
  Anchors anchors;
  std::span<const std::size_t> moments;  // Steps, ascending.
};

// Follows one response's buildings, with each span made up to what was measured. It appends them to
// the replay's moments, and adds their displacements and their uncorrected peaks to its sums.
void follow_batch(const ReplaySetting& setting, const Response& response, Random& random,
                  ReplayedTrials& replay);

}  // namespace plumbline::estimators
