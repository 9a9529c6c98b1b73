#include "estimators/placement/simulation/flight.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace plumbline::estimators::placement {
namespace {

constexpr double kFrameRateHz = 30;
constexpr double kShutterS = 0.004;
// The paper's section 4.1.2.
constexpr double kDelayS = 0.0493;
constexpr double kDelayDeviationS = 0.0111;
constexpr double kLeastDelayS = 0.015;
constexpr double kStampErrorS = 0.002;
constexpr double kBlackoutHeightM = 1.5;

// The companion computer is told a calibration and a mounting that are slightly wrong.
Camera calibrated(Camera camera, Random& random) {
  constexpr double kFocalError = 0.003;
  constexpr double kCentreErrorPx = 1.5;
  constexpr double kRadialError = 0.005;
  const double scale = random.normal(1, kFocalError);
  camera.focal_u_px *= scale;
  camera.focal_v_px *= scale;
  camera.centre = {random.normal(camera.centre.u, kCentreErrorPx),
                   random.normal(camera.centre.v, kCentreErrorPx)};
  camera.distortion[0] += random.normal(0, kRadialError);
  return camera;
}

Pose true_mount(Random& random) {
  constexpr double kShiftM = 0.002;
  constexpr double kTurnRad = 0.5 * kDegree;
  const Vector3 shift = normal_vector(random);
  const Vector3 turn = normal_vector(random);
  return downward_mount(Airframe::kCameraM + shift * kShiftM, Rotation::about(turn * kTurnRad));
}

}  // namespace

Flight::Flight(MissionPlan plan, Site site, Site pads, const Vector3& home_m, FlightOptions options,
               std::uint64_t seed)
    : options_(std::move(options)),
      pads_(std::move(pads)),
      random_(seed, 1),
      aircraft_(home_m, options_.weather, seed, options_.battery_share),
      companion_(std::move(plan), calibrated(webcam(), random_), downward_mount(Airframe::kCameraM),
                 std::move(site)),
      renderer_(webcam()),
      vehicle_from_camera_(true_mount(random_)) {
  if (!(options_.blackout_s >= 0)) throw std::invalid_argument("a blackout lasts 0 s or more");
}

void Flight::expose(const Stop& stop) {
  const double now_s = aircraft_.time_s();
  if (now_s < next_exposure_s_) return;
  next_exposure_s_ = (std::floor(now_s * kFrameRateHz + 1e-6) + 1) / kFrameRateHz;
  const Pose camera = aircraft_.pose() * vehicle_from_camera_;
  const double height_m = pads_.at(stop.location).position_m.z - camera.position_m.z;
  if (!blackout_from_s_ && height_m < kBlackoutHeightM) blackout_from_s_ = now_s;
  // How fast the direction to the point below turns, in the camera's frame.
  const Vector3 turn = vehicle_from_camera_.rotation.inverse() * aircraft_.turn_rate_rad_per_s();
  const Vector3 flow = turn.cross({0, 0, 1}) + camera.rotation.inverse() *
                                                   aircraft_.velocity_m_per_s() *
                                                   (1 / std::max(std::abs(height_m), 0.05));
  const Vector3 smear = flow * (kShutterS * webcam().focal_u_px);
  const double delay_s = std::max(kLeastDelayS, random_.normal(kDelayS, kDelayDeviationS));
  under_way_.push_back({camera,
                        {smear.x, smear.y},
                        telemetry_,
                        now_s + delay_s,
                        blackout_from_s_ && now_s < *blackout_from_s_ + options_.blackout_s});
}

void Flight::deliver(const Scene& scene, const Exposure& exposure, const Stop& stop) {
  const Scene nothing;
  const GreyImage& image = renderer_.render(
      exposure.dark ? nothing : scene, exposure.ground_from_camera, random_, exposure.smear_px);
  const double stamp_s = random_.normal(exposure.telemetry.time_s, kStampErrorS);
  const std::optional<Fusion> fusion =
      companion_.see(image, options_.delay_compensation ? stamp_s : telemetry_.time_s);
  ++tally_.frames;
  tally_.delay_sum_s += telemetry_.time_s - exposure.telemetry.time_s;
  if (fusion == Fusion::kStarted || fusion == Fusion::kFused) {
    ++tally_.fused_frames;
  } else if (fusion) {
    ++tally_.rejected_frames;
  }
  if (options_.watch) {
    options_.watch({image, exposure.telemetry, telemetry_, stop.location, companion_.pad()});
  }
}

void Flight::keep_tally(const Stop& stop) {
  tally_.peak_wind_m_per_s =
      std::max(tally_.peak_wind_m_per_s, aircraft_.wind_m_per_s().horizontal().norm());
  const std::optional<PadEstimate> pad = companion_.pad();
  if (!pad) return;
  tally_.longest_coast_s = std::max(tally_.longest_coast_s, pad->age_s);
  const Vector3 true_offset_m = pads_.at(stop.location).position_m - aircraft_.pose().position_m;
  const Vector3 miss_m = (pad->offset_m - true_offset_m).horizontal();
  tally_.tracking_square_sum_m2 += miss_m.dot(miss_m);
  ++tally_.tracking_steps;
}

bool Flight::fly(const Scene& scene) {
  const Mission& mission = companion_.mission();
  while (mission.phase() != Phase::kDone) {
    const Phase before = mission.phase();
    telemetry_ = aircraft_.step(thrusts_n_, scene.floor_down_m(aircraft_.pose().position_m));
    thrusts_n_ = autopilot_.step(companion_.step(telemetry_), telemetry_);
    const Stop* const stop = mission.sought();
    if (stop == nullptr) {
      under_way_.clear();
      if (mission.phase() == Phase::kRecord && before != Phase::kRecord) return true;
      continue;
    }
    expose(*stop);
    // Frames keep their order, so a slow one holds up the next.
    while (!under_way_.empty() &&
           under_way_.front().arrival_s < telemetry_.time_s + 0.5 / kImuRateHz) {
      deliver(scene, under_way_.front(), *stop);
      under_way_.pop_front();
    }
    keep_tally(*stop);
  }
  return false;
}

}  // namespace plumbline::estimators::placement
