#include "estimators/placement/simulation/landing_trial.h"

namespace plumbline::estimators::placement {

LandingTrial fly_landing_trial(const FlightOptions& options, std::uint64_t seed) {
  constexpr int kLocation = 1;
  Random random(seed, 2);
  const Pose pad = {Rotation::from_yaw(random.uniform(0, 360) * kDegree), {8, 0, 0}};
  const Scene scene = {{Surface::printed(pad, landing_pad(kLocation))}};
  Flight flight({.stops = {{kLocation, pad.position_m}}, .stand_height_m = Airframe::kStandHeightM},
                {}, {{kLocation, pad}}, {}, options, seed);
  const bool landed = flight.fly(scene);
  const Pose stance = flight.aircraft().pose();
  if (landed) flight.fly(scene);
  return {.landed = landed,
          .offset_m = (stance.position_m - pad.position_m).horizontal(),
          .yaw_error_rad = wrap_angle(stance.rotation.yaw_rad() - pad.rotation.yaw_rad()),
          .tally = flight.tally(),
          .history = flight.companion().mission().history()};
}

}  // namespace plumbline::estimators::placement
