#pragma once

#include <algorithm>
#include <deque>
#include <functional>

#include "estimators/placement/companion.h"
#include "estimators/placement/simulation/autopilot.h"
#include "estimators/placement/simulation/renderer.h"

namespace plumbline::estimators::placement {

// A frame as the companion computer got it, for those who watch a flight.
struct FlightFrame {
  const GreyImage& image;
  const Telemetry& exposed;  // At its exposure.
  const Telemetry& now;
  int location;
  std::optional<PadEstimate> pad;  // Now.
};

struct FlightOptions {
  Weather weather;
  double battery_share = 1;
  // The camera sees nothing for this long, from when the landing first comes within 1.5 m.
  double blackout_s = 0;
  // Without it each frame counts as exposed when it arrives.
  bool delay_compensation = true;
  std::function<void(const FlightFrame&)> watch;
};

struct FlightTally {
  int frames = 0;
  int fused_frames = 0;
  int rejected_frames = 0;
  double delay_sum_s = 0;
  double longest_coast_s = 0;
  double peak_wind_m_per_s = 0;
  // The filter's horizontal error, at each step from alignment to touchdown.
  double tracking_square_sum_m2 = 0;
  int tracking_steps = 0;

  double tracking_error_m() const {
    return std::sqrt(tracking_square_sum_m2 / std::max(tracking_steps, 1));
  }
};

// One drone in closed loop. The aircraft's truth reaches the companion computer only as rendered
// frames, 30 a second and 49 +- 11 ms late, and as the autopilot's telemetry.
class Flight {
 public:
  // `pads` is where they truly are, for the tally; `site` is what the companion is told.
  Flight(MissionPlan plan, Site site, Site pads, const Vector3& home_m, FlightOptions options,
         std::uint64_t seed);

  // Flies until it next starts to record, and then returns true, or until the mission ends.
  bool fly(const Scene& scene);

  const Aircraft& aircraft() const { return aircraft_; }
  const Companion& companion() const { return companion_; }
  const FlightTally& tally() const { return tally_; }

 private:
  struct Exposure {
    Pose ground_from_camera;
    Pixel smear_px;
    Telemetry telemetry;
    double arrival_s = 0;
    bool dark = false;
  };
  void expose(const Stop& stop);
  void deliver(const Scene& scene, const Exposure& exposure, const Stop& stop);
  void keep_tally(const Stop& stop);

  FlightOptions options_;
  Site pads_;
  Random random_;
  Aircraft aircraft_;
  Autopilot autopilot_;
  Companion companion_;
  Renderer renderer_;
  Pose vehicle_from_camera_;
  Telemetry telemetry_;
  RotorThrusts thrusts_n_{};
  std::deque<Exposure> under_way_;
  double next_exposure_s_ = 0;
  std::optional<double> blackout_from_s_;
  FlightTally tally_;
};

}  // namespace plumbline::estimators::placement
