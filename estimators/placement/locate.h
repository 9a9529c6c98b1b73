#pragma once

#include <map>
#include <span>
#include <vector>

#include "estimators/placement/pose_fit.h"

namespace plumbline::estimators::placement {

// Pads whose places on one structure are known: site_from_pad by location, with z down. One that is
// hidden, as under a landed drone, is then found from its neighbours.
using Site = std::map<int, Pose>;

struct PadSighting {
  int location = 0;
  PoseFit fit;  // Its pose is camera_from_pad.
};

struct DroneSighting {
  int drone = 0;
  Pose camera_from_drone;       // Of the tag on its back.
  std::optional<int> location;  // Of the pad that it stands on, if that was located.
  Pose pad_from_drone;
};

struct Sightings {
  std::vector<PadSighting> pads;  // By location.
  std::vector<DroneSighting> drones;

  const PadSighting* pad(int location) const;
  const DroneSighting* drone(int drone) const;
};

// The pads and landed drones in one frame. All visible tags of `site` go into one fit.
Sightings locate(const Camera& camera, std::span<const Detection> detections,
                 const Site& site = {});

}  // namespace plumbline::estimators::placement
