#pragma once

#include "estimators/placement/simulation/flight.h"

namespace plumbline::estimators::placement {

struct LandingTrial {
  bool landed = false;  // And recorded.
  // From the landing point: where it stood to record, or else where the flight ended.
  Vector3 offset_m;
  double yaw_error_rad = 0;
  FlightTally tally;
  std::vector<Transition> history;
};

// A whole mission with one stop: the pad of location 1 lies 8 m from home, turned at random.
LandingTrial fly_landing_trial(const FlightOptions& options, std::uint64_t seed);

}  // namespace plumbline::estimators::placement
