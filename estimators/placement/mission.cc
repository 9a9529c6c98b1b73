#include "estimators/placement/mission.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "estimators/placement/pad.h"

namespace plumbline::estimators::placement {
namespace {

constexpr int kMostAttempts = 3;
constexpr double kCruiseMPerS = 2.5;
constexpr double kCarefulMPerS = 1;  // Braking from more would tilt the pad out of view.
constexpr double kClimbMPerS = 1.5;
constexpr double kBlindSinkMPerS = 0.6;
constexpr double kTouchdownMPerS = 0.3;
constexpr double kArrivedM = 0.4;
constexpr double kRegisterHeightM = 1.5;  // A drone's tag is 45 pixels wide from here.
constexpr double kStaleS = 0.4;           // Without the pad for so long, it stops descending.
constexpr double kLostS = 3;              // And after so long it searches anew.
// Below this clearance the pad leaves the view at the slightest tilt, so the landing goes on blind.
constexpr double kCommitM = 0.15;
constexpr double kOvershootM = 0.15;  // So far below the pad without contact, it has missed it.
constexpr double kCriticalBattery = 0.07;

// The vehicle descends only within this distance of the pad's vertical.
double funnel_m(double clearance_m) {
  return 0.04 + 0.1 * std::max(clearance_m, 0.0);
}

// A square spiral out from the origin.
Vector3 search_offset_m(std::size_t leg, double spacing_m) {
  Vector3 offset;
  Vector3 heading = {spacing_m, 0, 0};
  for (std::size_t i = 0; i < leg; ++i) {
    const std::size_t length = i / 2 + 1;
    offset += heading * static_cast<double>(length);
    heading = {-heading.y, heading.x, 0};
  }
  return offset;
}

}  // namespace

Mission::Mission(MissionPlan plan) : plan_(std::move(plan)) {
  if (!(plan_.search_height_m >= 2 && plan_.search_height_m <= 10)) {
    throw std::invalid_argument("the search height must be 2 to 10 m, for the pad to be seen");
  }
  if (!(plan_.record_s >= 0 && plan_.endurance_s > 0 && plan_.stand_height_m >= 0 &&
        plan_.reserve_share > kCriticalBattery && plan_.reserve_share < 1)) {
    throw std::invalid_argument(
        "a mission needs positive times and heights, and a reserve between 0.07 and 1");
  }
  for (const Stop& stop : plan_.stops) {
    landing_pad(stop.location);
    if (stop.drone) back_tag(*stop.drone);
    if (!std::isfinite(stop.position_m.norm())) {
      throw std::invalid_argument("a stop's position is not a number");
    }
  }
}

const Stop* Mission::sought() const {
  const bool looking = phase() == Phase::kSearch || phase() == Phase::kAlign ||
                       phase() == Phase::kLand || phase() == Phase::kRegister;
  return looking ? &plan_.stops[stop_] : nullptr;
}

void Mission::enter(Phase phase, Cause cause) {
  history_.push_back({now_.time_s, phase, cause, stop_});
  entry_m_ = now_.ground_from_vehicle.position_m;
  search_leg_ = 0;
  committed_ = false;
}

void Mission::next_stop(Cause cause) {
  ++stop_;
  attempts_ = 0;
  enter(Phase::kTakeOff, cause);  // From the air too: it climbs before it moves sideways.
}

void Mission::try_again(Cause cause) {
  if (++attempts_ < kMostAttempts) {
    enter(Phase::kTakeOff, cause);
  } else {
    next_stop(cause);
  }
}

double Mission::cruise_down_m() const {
  double highest_m = home_m_.z;
  for (const Stop& stop : plan_.stops) highest_m = std::min(highest_m, stop.position_m.z);
  return highest_m - plan_.search_height_m;
}

Vector3 Mission::destination_m() const {
  Vector3 place_m = stop_ < plan_.stops.size() ? plan_.stops[stop_].position_m : home_m_;
  place_m.z = cruise_down_m();
  if (phase() != Phase::kSearch) return place_m;
  // Half of what a lens of 33 degrees sees across, and a little more.
  const double spacing_m = 0.35 * plan_.search_height_m;
  place_m.z = plan_.stops[stop_].position_m.z - plan_.search_height_m;
  return place_m + search_offset_m(search_leg_, spacing_m);
}

bool Mission::can_return() const {
  const Vector3& here_m = now_.ground_from_vehicle.position_m;
  const double way_s = std::abs(here_m.z - cruise_down_m()) / kClimbMPerS +
                       (home_m_ - here_m).horizontal().norm() / kCruiseMPerS +
                       (home_m_.z - cruise_down_m()) / kBlindSinkMPerS;
  return now_.battery_share > plan_.reserve_share + way_s / plan_.endurance_s;
}

void Mission::watch_battery() {
  if (phase() == Phase::kRecord || phase() == Phase::kDescend || committed_) return;
  if (phase() == Phase::kTakeOff && now_.on_ground) {
    // Standing is safer than any flight, and the sensor is of use where it is.
    if (!can_return()) enter(Phase::kDone, Cause::kLowBattery);
  } else if (!(now_.battery_share > kCriticalBattery)) {
    enter(Phase::kDescend, Cause::kLowBattery);
  } else if (stop_ < plan_.stops.size() && !can_return()) {
    stop_ = plan_.stops.size();
    enter(Phase::kTakeOff, Cause::kLowBattery);
  }
}

void Mission::watch_clock() {
  constexpr double kSlackS = 15;
  constexpr double kSearchLimitS = 60;
  constexpr double kHoverLimitS = 20;
  constexpr double kLandLimitS = 40;
  const double spent_s = now_.time_s - history_.back().time_s;
  const double climb_s = std::abs(entry_m_.z - cruise_down_m()) / kClimbMPerS;
  const double way_s = (destination_m() - entry_m_).norm() / kCruiseMPerS;
  switch (phase()) {
    case Phase::kTakeOff:
      if (spent_s > kSlackS + 2 * climb_s) enter(Phase::kDescend, Cause::kTimeLimit);
      break;
    case Phase::kMoveOn:
      if (spent_s > kSlackS + 2 * way_s) next_stop(Cause::kTimeLimit);
      break;
    case Phase::kReturn:
      if (spent_s > kSlackS + 2 * way_s) enter(Phase::kDescend, Cause::kTimeLimit);
      break;
    case Phase::kSearch:
      if (spent_s > kSearchLimitS) next_stop(Cause::kTimeLimit);
      break;
    case Phase::kAlign:
    case Phase::kRegister:
      if (spent_s > kHoverLimitS) try_again(Cause::kTimeLimit);
      break;
    case Phase::kLand:
      if (spent_s > kLandLimitS) try_again(Cause::kTimeLimit);
      break;
    case Phase::kRecord:
      if (spent_s >= plan_.record_s) next_stop(Cause::kPlanned);
      break;
    case Phase::kDescend:  // Only the ground ends it: the motors must not stop in the air.
    case Phase::kDone:
      break;
  }
}

void Mission::watch_pad(const std::optional<PadEstimate>& pad, bool registered) {
  constexpr double kAlignedRad = 10 * kDegree;
  if (sought() == nullptr) return;
  const bool fresh = pad && pad->age_s < kStaleS;
  if (phase() == Phase::kSearch) {
    if (fresh) enter(Phase::kAlign);
    return;
  }
  if (phase() == Phase::kLand && now_.on_ground) {
    // Unless it had committed, it has met something else than the pad.
    return committed_ ? enter(Phase::kRecord) : try_again(Cause::kMissedPad);
  }
  if (!pad || pad->age_s > kLostS) return try_again(Cause::kPadLost);
  yaw_rad_ = pad->yaw_rad;
  const double clearance_m = pad->offset_m.z - plan_.stand_height_m;
  const bool centred = fresh && pad->offset_m.horizontal().norm() < funnel_m(clearance_m);
  const double turn_rad = wrap_angle(yaw_rad_ - now_.ground_from_vehicle.rotation.yaw_rad());
  if (phase() == Phase::kAlign && centred && std::abs(turn_rad) < kAlignedRad) {
    enter(sought()->drone ? Phase::kRegister : Phase::kLand);
  } else if (phase() == Phase::kRegister && registered) {
    next_stop(Cause::kPlanned);
  } else if (phase() == Phase::kLand) {
    committed_ = committed_ || (centred && clearance_m < kCommitM);
    if (clearance_m < -kOvershootM) try_again(Cause::kMissedPad);
  }
}

void Mission::watch_progress() {
  const Vector3 to_go_m = destination_m() - now_.ground_from_vehicle.position_m;
  const bool arrived = to_go_m.norm() < kArrivedM;
  if (phase() == Phase::kTakeOff && to_go_m.z > -kArrivedM) {
    enter(stop_ < plan_.stops.size() ? Phase::kMoveOn : Phase::kReturn);
  } else if (phase() == Phase::kMoveOn && arrived) {
    enter(Phase::kSearch);
  } else if (phase() == Phase::kSearch && arrived) {
    ++search_leg_;
  } else if (phase() == Phase::kReturn && arrived) {
    enter(Phase::kDescend);
  } else if (phase() == Phase::kDescend && now_.on_ground) {
    enter(Phase::kDone);
  }
}

Guidance Mission::fly_to(const Vector3& position_m, double speed_limit_m_per_s) const {
  constexpr double kHeightGainPerS = 1.5;
  const Vector3 to_go_m = position_m - now_.ground_from_vehicle.position_m;
  return {.motors_on = true,
          .to_go_m = to_go_m.horizontal(),
          .velocity_m_per_s = now_.velocity_m_per_s,
          .speed_limit_m_per_s = speed_limit_m_per_s,
          .sink_m_per_s = std::clamp(kHeightGainPerS * to_go_m.z, -kClimbMPerS, kCarefulMPerS),
          .yaw_rad = yaw_rad_};
}

Guidance Mission::follow(const PadEstimate& pad) const {
  constexpr double kSinkOfClearancePerS = 0.6;
  constexpr double kRegainHeightM = 1;  // Lower than this, it climbs to see the pad again.
  const double clearance_m = pad.offset_m.z - plan_.stand_height_m;
  double sink_m_per_s = 0;
  if (committed_) {
    sink_m_per_s = kTouchdownMPerS;
  } else if (pad.age_s > kStaleS) {
    sink_m_per_s = clearance_m < kRegainHeightM ? -kTouchdownMPerS : 0;
  } else if (phase() == Phase::kRegister) {
    sink_m_per_s = std::clamp(pad.offset_m.z - kRegisterHeightM, -kCarefulMPerS, kCarefulMPerS);
  } else if (phase() == Phase::kLand) {
    // It slows through the funnel's outer half, and stops at its wall.
    const double room = 1 - pad.offset_m.horizontal().norm() / funnel_m(clearance_m);
    sink_m_per_s = std::clamp(kSinkOfClearancePerS * clearance_m, kTouchdownMPerS, kCarefulMPerS) *
                   std::clamp(2 * room, 0.0, 1.0);
  }
  return {.motors_on = true,
          .to_go_m = pad.offset_m.horizontal(),
          .velocity_m_per_s = pad.velocity_m_per_s,
          .speed_limit_m_per_s = kCarefulMPerS,
          .sink_m_per_s = sink_m_per_s,
          .yaw_rad = yaw_rad_};
}

Guidance Mission::step(const Telemetry& now, const std::optional<PadEstimate>& pad,
                       bool registered) {
  now_ = now;
  if (history_.empty()) {
    home_m_ = now.ground_from_vehicle.position_m;
    yaw_rad_ = now.ground_from_vehicle.rotation.yaw_rad();
    enter(Phase::kTakeOff);
  }
  if (phase() == Phase::kDone) return {};
  watch_clock();
  watch_battery();
  watch_pad(pad, registered);
  watch_progress();
  switch (phase()) {
    case Phase::kTakeOff:
      return fly_to({entry_m_.x, entry_m_.y, cruise_down_m()}, kCarefulMPerS);
    case Phase::kMoveOn:
    case Phase::kReturn:
      return fly_to(destination_m(), kCruiseMPerS);
    case Phase::kSearch:
      return fly_to(destination_m(), kCarefulMPerS);
    case Phase::kAlign:
    case Phase::kLand:
    case Phase::kRegister:
      return follow(*pad);
    case Phase::kDescend: {
      Guidance guidance = fly_to(entry_m_, kCarefulMPerS);
      guidance.sink_m_per_s = kBlindSinkMPerS;
      return guidance;
    }
    case Phase::kRecord:
    case Phase::kDone:
      break;
  }
  return {};
}

}  // namespace plumbline::estimators::placement
