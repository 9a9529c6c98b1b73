#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "estimators/placement/landing_filter.h"

namespace plumbline::estimators::placement {

// Lands on a pad and records there, or with `drone` hovers over it to register that drone.
struct Stop {
  int location = 1;
  Vector3 position_m;  // Roughly, in the ground frame.
  std::optional<int> drone;
};

struct MissionPlan {
  std::vector<Stop> stops;
  double search_height_m = 4;    // Above the highest of the stops and home.
  double stand_height_m = 0.12;  // Of the centre of gravity, when landed.
  double record_s = 20;
  double endurance_s = 600;  // In the air, on a full battery.
  double reserve_share = 0.2;
};

enum class Phase {
  kTakeOff,
  kMoveOn,
  kSearch,
  kAlign,
  kLand,
  kRecord,
  kRegister,
  kReturn,
  kDescend,  // Straight down without a pad: at home, or in an emergency.
  kDone
};
inline constexpr std::array<std::string_view, 10> kPhaseNames = {
    "take-off", "move-on",  "search", "align",   "land",
    "record",   "register", "return", "descend", "done"};

// Why a phase began.
enum class Cause { kPlanned, kPadLost, kTimeLimit, kMissedPad, kLowBattery };
inline constexpr std::array<std::string_view, 5> kCauseNames = {"planned", "pad-lost", "time-limit",
                                                                "missed-pad", "low-battery"};

struct Transition {
  double time_s = 0;
  Phase phase = Phase::kTakeOff;
  Cause cause = Cause::kPlanned;
  std::size_t stop = 0;  // Past the last on the way home.
};

// What the autopilot is asked to do, in the ground frame's axes.
struct Guidance {
  bool motors_on = false;
  Vector3 to_go_m;           // Horizontally.
  Vector3 velocity_m_per_s;  // The vehicle's, from the same source as `to_go_m`.
  double speed_limit_m_per_s = 0;
  double sink_m_per_s = 0;
  double yaw_rad = 0;
};

// The state machine of the paper's figure 5. Every phase has a time limit. A stop is given up
// after three attempts, and the mission goes on to the next. It starts on the ground, at home.
class Mission {
 public:
  // Throws std::invalid_argument for an impossible plan.
  explicit Mission(MissionPlan plan);

  // `pad` is that of stop(), and `registered` says that its drone has been seen enough.
  Guidance step(const Telemetry& now, const std::optional<PadEstimate>& pad,
                bool registered = false);

  Phase phase() const { return history_.empty() ? Phase::kTakeOff : history_.back().phase; }
  const std::vector<Transition>& history() const { return history_; }
  // The stop whose pad the camera should look for, if it should.
  const Stop* sought() const;

 private:
  void enter(Phase phase, Cause cause = Cause::kPlanned);
  void next_stop(Cause cause);
  void try_again(Cause cause);
  void watch_battery();
  void watch_clock();
  void watch_pad(const std::optional<PadEstimate>& pad, bool registered);
  void watch_progress();
  bool can_return() const;
  double cruise_down_m() const;
  Vector3 destination_m() const;
  Guidance fly_to(const Vector3& position_m, double speed_limit_m_per_s) const;
  Guidance follow(const PadEstimate& pad) const;

  MissionPlan plan_;
  std::vector<Transition> history_;
  Telemetry now_;
  Vector3 home_m_;
  Vector3 entry_m_;  // Where the phase began.
  double yaw_rad_ = 0;
  std::size_t stop_ = 0;
  std::size_t search_leg_ = 0;
  int attempts_ = 0;
  bool committed_ = false;
};

}  // namespace plumbline::estimators::placement
