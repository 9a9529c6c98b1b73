#pragma once

#include <optional>
#include <vector>

#include "estimators/placement/locate.h"
#include "estimators/placement/mission.h"

namespace plumbline::estimators::placement {

// Where another drone stands, as seen from above.
struct Registration {
  int drone = 0;
  int location = 0;
  Vector3 offset_m;  // From the landing point, in the pad's frame: the median over many frames.
};

// The companion computer: telemetry and frames in, guidance out. It knows nothing else of the
// world, so the same object serves in an aircraft and in the simulation.
class Companion {
 public:
  Companion(MissionPlan plan, const Camera& camera, const Pose& vehicle_from_camera,
            Site site = {});

  // Call at kImuRateHz.
  Guidance step(const Telemetry& telemetry);

  // A frame, whenever it arrives. Nothing if it does not show the pad that is sought.
  std::optional<Fusion> see(const GreyImage& frame, double exposure_s);

  const Mission& mission() const { return mission_; }
  std::optional<PadEstimate> pad() const { return filter_.estimate(); }
  const std::vector<Registration>& registrations() const { return registrations_; }

 private:
  void collect(const Sightings& sightings, const Stop& stop);

  Mission mission_;
  Camera camera_;
  Pose vehicle_from_camera_;
  Site site_;
  TagDetector detector_;
  LandingFilter filter_;
  std::vector<Vector3> drone_offsets_m_;
  std::vector<Registration> registrations_;
};

}  // namespace plumbline::estimators::placement
