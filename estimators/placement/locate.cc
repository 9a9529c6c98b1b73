#include "estimators/placement/locate.h"

#include <algorithm>
#include <set>

namespace plumbline::estimators::placement {
namespace {

// A hidden pad is reported only this near to a tag that was seen: the error of the fit's tilt
// grows with the distance.
constexpr double kFarthestNeighbourM = 1;

void add_site(const Camera& camera, std::span<const Detection> detections, const Site& site,
              std::vector<PadSighting>& pads) {
  std::vector<Tag> tags;
  for (const auto& [location, site_from_pad] : site) {
    for (const Tag& tag : landing_pad(location).tags) {
      tags.push_back({tag.id, tag.side_m, site_from_pad * tag.pose});
    }
  }
  if (tags.empty() || detections.empty()) return;
  // The fit turns about its origin, which must therefore be near the tags that are in view.
  const auto first = std::ranges::find_first_of(tags, detections, {}, &Tag::id, &Detection::id);
  if (first == tags.end()) return;
  const Pose local_from_site = first->pose.inverse();
  for (Tag& tag : tags) tag.pose = local_from_site * tag.pose;
  const std::optional<PoseFit> fit = fit_pose(camera, tags, detections);
  if (!fit) return;
  for (const auto& [location, site_from_pad] : site) {
    const Pose local_from_pad = local_from_site * site_from_pad;
    const auto is_near = [&](int id) {
      const Vector3& tag_m = std::ranges::find(tags, id, &Tag::id)->pose.position_m;
      return (tag_m - local_from_pad.position_m).norm() < kFarthestNeighbourM;
    };
    if (std::ranges::none_of(fit->tag_ids, is_near)) continue;
    pads.push_back({location, *fit});
    pads.back().fit.camera_from_tags = fit->camera_from_tags * local_from_pad;
  }
}

DroneSighting register_drone(int drone, const Pose& camera_from_drone,
                             const std::vector<PadSighting>& pads) {
  constexpr double kTallestDroneM = 0.6;
  double nearest_m = 0.3;  // Farther out, it does not stand on that pad.
  DroneSighting sighting = {drone, camera_from_drone};
  for (const PadSighting& pad : pads) {
    const Pose pad_from_drone = pad.fit.camera_from_tags.inverse() * camera_from_drone;
    const double distance_m = pad_from_drone.position_m.horizontal().norm();
    if (distance_m > nearest_m || std::abs(pad_from_drone.position_m.z) > kTallestDroneM) continue;
    nearest_m = distance_m;
    sighting.location = pad.location;
    sighting.pad_from_drone = pad_from_drone;
  }
  return sighting;
}

}  // namespace

const PadSighting* Sightings::pad(int location) const {
  const auto found = std::ranges::find(pads, location, &PadSighting::location);
  return found == pads.end() ? nullptr : &*found;
}

const DroneSighting* Sightings::drone(int drone) const {
  const auto found = std::ranges::find(drones, drone, &DroneSighting::drone);
  return found == drones.end() ? nullptr : &*found;
}

Sightings locate(const Camera& camera, std::span<const Detection> detections, const Site& site) {
  std::set<int> locations;
  std::set<int> drones;
  for (const Detection& detection : detections) {
    if (const std::optional location = location_of_tag(detection.id)) locations.insert(*location);
    if (const std::optional drone = drone_of_tag(detection.id)) drones.insert(*drone);
  }
  Sightings sightings;
  add_site(camera, detections, site, sightings.pads);
  for (const int location : locations) {
    if (sightings.pad(location) != nullptr) continue;
    if (const std::optional fit = fit_pose(camera, landing_pad(location).tags, detections)) {
      sightings.pads.push_back({location, *fit});
    }
  }
  std::ranges::sort(sightings.pads, {}, &PadSighting::location);
  for (const int drone : drones) {
    if (const std::optional fit = fit_pose(camera, back_tag(drone).tags, detections)) {
      sightings.drones.push_back(register_drone(drone, fit->camera_from_tags, sightings.pads));
    }
  }
  return sightings;
}

}  // namespace plumbline::estimators::placement
