#include "estimators/placement/companion.h"

#include <algorithm>
#include <utility>

namespace plumbline::estimators::placement {
namespace {

constexpr std::size_t kRegistrationFrames = 21;
constexpr double kFarthestRegistrationM = 2;

Vector3 median(std::vector<Vector3> points) {
  Vector3 result;
  const auto middle = points.begin() + std::ssize(points) / 2;
  for (double Vector3::* const axis : {&Vector3::x, &Vector3::y, &Vector3::z}) {
    std::ranges::nth_element(points, middle, {}, axis);
    result.*axis = (*middle).*axis;
  }
  return result;
}

}  // namespace

Companion::Companion(MissionPlan plan, const Camera& camera, const Pose& vehicle_from_camera,
                     Site site)
    : mission_(std::move(plan)),
      camera_(camera),
      vehicle_from_camera_(vehicle_from_camera),
      site_(std::move(site)) {}

Guidance Companion::step(const Telemetry& telemetry) {
  filter_.advance(telemetry);
  const Guidance guidance =
      mission_.step(telemetry, filter_.estimate(), drone_offsets_m_.size() == kRegistrationFrames);
  if (mission_.sought() == nullptr) {
    filter_.forget();
    drone_offsets_m_.clear();
  }
  return guidance;
}

std::optional<Fusion> Companion::see(const GreyImage& frame, double exposure_s) {
  const Stop* const stop = mission_.sought();
  if (stop == nullptr) return std::nullopt;
  const Sightings sightings = locate(
      camera_, stop->drone ? detector_.detect(frame) : detector_.follow(frame, stop->location),
      site_);
  const PadSighting* const pad = sightings.pad(stop->location);
  if (pad == nullptr) return std::nullopt;
  if (mission_.phase() == Phase::kRegister) collect(sightings, *stop);
  return filter_.fuse(exposure_s, vehicle_from_camera_ * pad->fit.camera_from_tags);
}

void Companion::collect(const Sightings& sightings, const Stop& stop) {
  const DroneSighting* const drone = sightings.drone(*stop.drone);
  if (drone == nullptr || drone->location != stop.location ||
      drone->camera_from_drone.position_m.norm() > kFarthestRegistrationM ||
      drone_offsets_m_.size() == kRegistrationFrames) {
    return;
  }
  drone_offsets_m_.push_back(drone->pad_from_drone.position_m);
  if (drone_offsets_m_.size() < kRegistrationFrames) return;
  registrations_.push_back({*stop.drone, stop.location, median(drone_offsets_m_)});
}

}  // namespace plumbline::estimators::placement
