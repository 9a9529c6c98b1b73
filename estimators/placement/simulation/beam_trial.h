#pragma once

#include <array>
#include <vector>

#include "estimators/modal/identify.h"
#include "estimators/placement/simulation/flight.h"

namespace plumbline::estimators::placement {

// The paper's simply supported aluminium beam, after Euler and Bernoulli. Modes count from 1.
struct Beam {
  static constexpr double kLengthM = 1.825;
  static constexpr double kWidthM = 0.305;
  static constexpr double kMassKgPerM = 2.7e3 * 2.31e-3;
  static constexpr double kStiffnessNM2 = 6.89e10 * 4.6785e-8;
  static constexpr double kDampingRatio = 0.01;  // Not in the paper.

  static double frequency_hz(int mode);
  static double shape(int mode, double along_m);
};

// Where a drone stood, in metres from the beam's first support.
struct BeamPlace {
  int location = 0;
  int drone = 0;
  double planned_m = 0;
  double registered_m = 0;  // By the other drone's camera.
  double true_m = 0;
};

struct BeamTrial {
  std::array<BeamPlace, 3> places;  // Along the beam.
  // A blow of the hammer each. The channels are the places, with NaN for the empty one.
  std::array<VibrationRecord, 2> setups;
};

// The paper's section 4.2: two drones cover the beam's quarter points in two set-ups, and register
// each other. Unlike there, the drone that stays is at a quarter and not in the middle, where the
// second mode has its node. Throws std::runtime_error if a drone does not finish its part.
// `progress` is told the share that is done.
BeamTrial fly_beam_trial(const FlightOptions& options, std::uint64_t seed,
                         const std::function<void(double)>& progress = {});

}  // namespace plumbline::estimators::placement
