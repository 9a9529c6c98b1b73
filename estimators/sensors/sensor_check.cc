#include "estimators/sensors/sensor_check.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "estimators/sensors/corrections.h"
#include "estimators/sensors/fault_search.h"
#include "estimators/sensors/spans.h"
#include "estimators/sensors/waveform_faults.h"
#include "estimators/signal/gravity.h"
#include "estimators/structure/geometry.h"
#include "estimators/structure/shear_building.h"

namespace plumbline::estimators {
namespace {

// A fit this good shows that the sensors are sound, or that a correction is right.
constexpr double kSoundMisfit = 0.08;
constexpr double kProvenMisfit = 0.2;
constexpr double kWorstProvenMisfit = 0.5;
constexpr double kHarmlessWorstMisfit = 0.1;
constexpr double kFewestWindows = 3;

// Finds one fault after another, each on the motion that the earlier ones left.
class Inquiry {
 public:
  Inquiry(const BuildingModel& model, const SlowMotion& motion, std::span<const SensorFault> known,
          bool is_live)
      : trials_(model, motion), known_(known), is_live_(is_live) {
    for (std::size_t i = 0; i < model.sensors.size(); ++i) {
      constexpr double kLeastShareSeen = 0.6;
      const double share = trials_.fitter().share_seen(trials_.series()[i]);
      if (share >= kLeastShareSeen) continue;
      trials_.leave_out(i);  // Or its gaps would keep the others from being checked.
      if (share > 0) partly_seen_.push_back(i);
    }
  }

  const FaultTrials& trials() const { return trials_; }
  bool is_named(std::size_t sensor) const {
    return std::ranges::count(faults_, sensor, &SensorFault::sensor) > 0;
  }

  // Adds what is known already, and what each sensor's own samples show.
  void look_at_waveforms(const std::vector<std::vector<double>>& acceleration, double start_s,
                         double sample_rate_hz) {
    std::vector<SensorFault> found;
    for (std::size_t i = 0; i < trials_.model().sensors.size(); ++i) {
      const auto given = std::ranges::find_if(known_, [&](const SensorFault& fault) {
        return fault.sensor == i && !is_lasting(fault.kind);
      });
      if (given != known_.end()) {
        found.push_back(*given);
      } else if (auto fault = find_waveform_fault(acceleration[i], sample_rate_hz)) {
        fault->sensor = i;
        fault->from_s += start_s;
        if (fault->until_s) *fault->until_s += start_s;
        found.push_back(*fault);
      }
    }
    std::erase_if(found, [&](const SensorFault& fault) { return may_be_motion(fault); });
    for (SensorFault& fault : found) {
      const bool is_harmless =
          fault.kind == FaultKind::kClipped && trials_.is_in_a_line(fault.sensor) &&
          trials_.quality({&fault.sensor, 1}).worst_misfit < kHarmlessWorstMisfit;
      fault.remedy = is_harmless ? Remedy::kKept : Remedy::kLeftOut;
    }
    for (const SensorFault& fault : found) add(fault);
  }

  void search(bool in_wind) {
    constexpr int kMostFaults = 8;
    // Weaker motion is mostly noise, and is left to the check of ambient vibration.
    constexpr double kLeastMotionMPerS2 = 0.002;
    const auto moves = [](const SlowSeries& series) {
      return std::ranges::any_of(series.acceleration_m_per_s2,
                                 [](float value) { return std::abs(value) > kLeastMotionMPerS2; });
    };
    if (std::ranges::none_of(trials_.series(), moves)) return;
    for (const std::size_t sensor : partly_seen_) {
      if (is_named(sensor)) continue;
      trials_.take_back(sensor);
      const auto found = find_worst_fault(trials_, known_, {is_live_, in_wind, true});
      if (found) add_diagnosis(*found);
      trials_.leave_out(sensor);
    }
    for (int round = 0; round < kMostFaults; ++round) {
      const auto found = find_worst_fault(trials_, known_, {is_live_, in_wind});
      if (!found) break;
      add_diagnosis(*found);
    }
    compare_on_one_level();
  }

  // Another sensor's fault may have been what made a sensor that fell still fit badly.
  void reconsider_stops() {
    for (const SensorFault& fault : std::vector(faults_)) {
      if (fault.kind != FaultKind::kTornOff || faults_.size() == 1) continue;
      trials_.take_back(fault.sensor);
      if (trials_.is_in_a_line(fault.sensor) && may_be_motion(fault)) {
        std::erase_if(faults_, [&](const SensorFault& own) { return own.sensor == fault.sensor; });
      } else {
        trials_.leave_out(fault.sensor);
      }
    }
  }

  void add(const SensorFault& fault) {
    // A sensor is named once. One that needs a second correction is beyond correcting.
    const auto earlier = std::ranges::find(faults_, fault.sensor, &SensorFault::sensor);
    const bool is_second = earlier != faults_.end();
    if (is_second && earlier->remedy != Remedy::kDisputed && !involves_two(earlier->kind)) {
      earlier->remedy = Remedy::kLeftOut;
    } else {
      faults_.push_back(fault);
    }
    if (fault.remedy == Remedy::kLeftOut || is_second) trials_.leave_out(fault.sensor);
  }

  std::vector<SensorFault> finish() && { return std::move(faults_); }

 private:
  // The ground can fall still within a second or two, and the lowest floors with it. Then the fit
  // is no worse afterwards than it was before.
  bool may_be_motion(const SensorFault& fault) const {
    if (fault.kind != FaultKind::kTornOff && fault.kind != FaultKind::kPatched) return false;
    const bool is_ground = trials_.model().sensors[fault.sensor].level == 0;
    if (!trials_.is_in_a_line(fault.sensor)) return is_ground && fault.kind == FaultKind::kTornOff;
    const SlowMotion& motion = trials_.motion();
    // The slow motion takes a period or two to show it.
    const double seen_s = motion.start_s() + motion.length_s() - fault.from_s;
    if (is_live_ && seen_s < 2 * motion.period_s()) return false;
    const std::vector<float> error = trials_.error_of(fault.sensor);
    float before = 0, after = 0;
    for (std::size_t k = 0; k < error.size(); ++k) {
      float& peak = motion.start_s() + k * motion.step_s() < fault.from_s ? before : after;
      peak = std::max(peak, std::abs(error[k]));
    }
    if (fault.kind == FaultKind::kPatched) return is_ground && after < before / 2;
    // Had the ground gone on shaking, the floors would show motion of about its earlier size.
    constexpr float kLeastShareMissed = 0.15;
    const float own = peak_velocity(trials_, fault.sensor);
    return after < before || (is_ground && after < kLeastShareMissed * own) ||
           trials_.quality({&fault.sensor, 1}).worst_misfit < kHarmlessWorstMisfit;
  }

  // When the misfit first reached a third of its peak.
  double onset_s(std::size_t sensor) const {
    const std::vector<float> error = trials_.error_of(sensor);
    const auto size = [](float value) { return std::abs(value); };
    const float limit = size(std::ranges::max(error, {}, size)) / 3;
    const auto first = std::ranges::find_if(error, [&](float e) { return size(e) >= limit; });
    return static_cast<double>(first - error.begin()) * trials_.motion().step_s();
  }

  SensorFault fault_of(const FaultTrial& trial, std::size_t sensor, Remedy remedy) const {
    SensorFault fault = trial.fault;
    if (involves_two(fault.kind) && sensor != fault.sensor) fault.other = fault.sensor;
    fault.sensor = sensor;
    fault.remedy = remedy;
    if (fault.kind == FaultKind::kUnexplained && trial.step_size == 0) {
      fault.from_s = onset_s(sensor);
    }
    fault.from_s += trials_.motion().start_s();
    return fault;
  }

  // A mistake in the wiring is exact, so a figure that comes near it is rounded to it.
  static bool round_if_exact(SensorFault& fault) {
    constexpr double kNearUnity = 0.2;
    constexpr double kNearRightAngleRad = 6 * kDegree;
    if (fault.kind == FaultKind::kReversed && std::abs(std::log(-fault.gain)) < kNearUnity) {
      fault.gain = -1;
      return true;
    }
    const double off_rad = std::remainder(fault.angle_rad, 90 * kDegree);
    if (fault.kind == FaultKind::kTurned && std::abs(off_rad) < kNearRightAngleRad) {
      fault.angle_rad -= off_rad;
      return true;
    }
    return fault.kind == FaultKind::kSwapped;
  }

  // A correction by a fitted figure is made only where no other sensor can stand in.
  void add_finding(FaultTrial trial) {
    if (trial.fault.remedy == Remedy::kKept) {
      add(fault_of(trial, trial.fault.sensor, Remedy::kKept));
      return trials_.apply(trial);
    }
    const bool is_exact = round_if_exact(trial.fault);
    const bool is_needed =
        trial.sensors.size() > 1 || !is_between_others(trials_.lines(), trial.fault.sensor);
    // A fault that began in mid-record still shows after the correction.
    const bool holds_throughout =
        trial.after.worst_misfit < std::max(kWorstProvenMisfit, trial.before.worst_misfit / 2);
    // Live, putting a clock right would mean holding the other sensors back.
    const bool can_be_undone =
        is_lasting(trial.fault.kind) && !(is_live_ && trial.fault.kind == FaultKind::kTimeShift);
    const bool corrects = can_be_undone && holds_throughout &&
                          (is_exact || (is_needed && trial.after.usual_misfit < kProvenMisfit));
    std::vector<SensorFault> found;
    found.reserve(trial.sensors.size());
    for (const std::size_t sensor : trial.sensors) {
      found.push_back(fault_of(trial, sensor, corrects ? Remedy::kCorrected : Remedy::kLeftOut));
    }
    if (corrects) trials_.apply(trial);
    for (const SensorFault& fault : found) add(fault);
  }

  void add_diagnosis(const Diagnosis& found) {
    found.rival ? add_dispute(found.trial, *found.rival) : add_finding(found.trial);
  }

  // Parallel sensors with none above or below them can at least be held against each other. Twist
  // makes them differ, but not in sign or many times over.
  void compare_on_one_level() {
    constexpr double kLargestRatio = 3;
    constexpr double kLeastLikeness = 0.7;
    const BuildingModel& model = trials_.model();
    for (const auto& [first, second, sign] : lone_pairs(model)) {
      const auto &a = trials_.series()[first].velocity_m_per_s,
                 &b = trials_.series()[second].velocity_m_per_s;
      const double aa = correlation(a, a, 0), bb = correlation(b, b, 0),
                   ab = sign * correlation(a, b, 0);
      const double gain = std::copysign(std::sqrt(aa / bb), ab);
      if (is_named(first) || is_named(second) || !(ab * ab > kLeastLikeness * aa * bb) ||
          (gain > 1 / kLargestRatio && gain < kLargestRatio)) {
        continue;
      }
      const FaultKind kind = gain < 0 ? FaultKind::kReversed : FaultKind::kWrongGain;
      add_dispute(
          {.sensors = {first}, .fault = {.sensor = first, .kind = kind, .gain = gain}},
          {.sensors = {second}, .fault = {.sensor = second, .kind = kind, .gain = 1 / gain}});
    }
  }

  void add_dispute(FaultTrial first, FaultTrial second) {
    std::vector<SensorFault> found;
    for (auto [own, other] : {std::pair(&first, &second), std::pair(&second, &first)}) {
      round_if_exact(own->fault);
      for (const std::size_t sensor : own->sensors) {
        found.push_back(fault_of(*own, sensor, Remedy::kDisputed));
        found.back().other = other->fault.sensor;
      }
    }
    for (const SensorFault& fault : found) {
      add(fault);
      trials_.leave_out(fault.sensor);
    }
  }

  FaultTrials trials_;
  std::span<const SensorFault> known_;
  bool is_live_;
  std::vector<std::size_t> partly_seen_;
  std::vector<SensorFault> faults_;
};

// With hindsight, a tilt shows in the level at which a sensor comes to rest. A damaged floor tilts
// too, but by no more than it drifted.
void add_tilts(Inquiry& inquiry, const std::vector<std::vector<double>>& acceleration,
               double sample_rate_hz) {
  constexpr double kStandOut = 4;
  constexpr double kYieldDriftRatio = 0.003;
  constexpr double kLeastTiltRad = 0.1 * kDegree;
  const FaultTrials& trials = inquiry.trials();
  std::vector<SensorFault> found;
  for (const SensorLine& line : trials.lines()) {
    std::vector<RestShift> shifts;
    shifts.reserve(line.sensors.size());
    for (const LineSensor& member : line.sensors) {
      shifts.push_back(
          rest_shift(acceleration[member.sensor], trials.motion().period_s(), sample_rate_hz));
    }
    for (std::size_t i = 0; i < shifts.size(); ++i) {
      const double angle_rad = shifts[i].m_per_s2 / kGravityMPerS2;
      const std::size_t sensor = line.sensors[i].sensor;
      if (!(std::abs(angle_rad) > kLeastTiltRad) || inquiry.is_named(sensor)) continue;
      double others_m_per_s2 = shifts[i].doubt_m_per_s2;
      for (const RestShift& other : shifts) {
        if (&other != &shifts[i])
          others_m_per_s2 = std::fmax(others_m_per_s2, std::abs(other.m_per_s2));
      }
      double drift = 0;
      for (const SpanFit& span : trials.fitter().fit(line.sensors, trials.series(), true)) {
        drift = std::max(drift, span.elastic_drift_ratio);
      }
      // Two sensors show too little of a building that has yielded to bound its tilt.
      if (line.sensors.size() == 2 && i == 1 && drift > kYieldDriftRatio) continue;
      if (std::abs(shifts[i].m_per_s2) > kStandOut * others_m_per_s2 &&
          std::abs(angle_rad) > drift) {
        found.push_back({.sensor = sensor,
                         .kind = FaultKind::kTilted,
                         .remedy = Remedy::kLeftOut,
                         .from_s = shifts[i].at_s,
                         .angle_rad = angle_rad});
      }
    }
  }
  for (const SensorFault& fault : found) {
    if (!inquiry.is_named(fault.sensor)) inquiry.add(fault);
  }
}

// Where every sensor of a direction would be left out, they are all that there is. One level alone
// measures no drift, so it cannot clear a building in which another sensor failed.
void weigh_what_is_left(const BuildingModel& model, std::vector<SensorFault>& faults) {
  std::set<std::size_t> left_out;
  for (const SensorFault& fault : faults) {
    if (fault.remedy == Remedy::kLeftOut) left_out.insert(fault.sensor);
  }
  for (SensorFault& fault : faults) {
    std::set<int> levels;
    for (std::size_t i = 0; i < model.sensors.size(); ++i) {
      const double apart_rad =
          model.sensors[i].direction_rad - model.sensors[fault.sensor].direction_rad;
      if (left_out.contains(i) || std::abs(std::cos(apart_rad)) < 0.5) continue;
      levels.insert(model.sensors[i].level);
    }
    fault.leaves_doubt = fault.remedy == Remedy::kDisputed || levels.size() < 2;
    if (fault.remedy == Remedy::kLeftOut && levels.empty()) fault.remedy = Remedy::kKept;
  }
}

// One period serves both axes, so that a sensor can be held against one at right angles to it.
double slow_period_s(const BuildingModel& model) {
  std::set<int> axes;
  for (const SensorPlacement& sensor : model.sensors) axes.insert(nearest_axis(sensor));
  double period_s = 0;
  for (const int axis : axes) {
    period_s = std::max(period_s, make_shear_building(model, axis).period_s());
  }
  return period_s;
}

}  // namespace

SlowMotion live_slow_motion(const BuildingModel& model, double sample_rate_hz) {
  constexpr double kFewestPeriods = 16;
  constexpr double kShortestS = 8;
  const double period_s = slow_period_s(model);
  return {model.sensors.size(), period_s, sample_rate_hz,
          std::max(kFewestPeriods, kShortestS / period_s)};
}

SensorCheck check_sensors(const BuildingModel& model, double sample_rate_hz,
                          const std::vector<std::vector<double>>& acceleration,
                          std::span<const SensorFault> known, std::optional<bool> in_wind) {
  if (model.sensors.empty()) return {};
  SlowMotion motion(model.sensors.size(), slow_period_s(model), sample_rate_hz);
  std::vector<double> frame(model.sensors.size());
  for (std::size_t k = 0; k < acceleration.front().size(); ++k) {
    for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = acceleration[i][k];
    motion.push(frame);
  }
  Inquiry inquiry(model, motion, known, /*is_live=*/false);
  inquiry.look_at_waveforms(acceleration, 0, sample_rate_hz);
  add_tilts(inquiry, acceleration, sample_rate_hz);
  const bool is_windy = in_wind.value_or(is_ground_still(inquiry.trials()));
  inquiry.search(is_windy);
  inquiry.reconsider_stops();

  SensorCheck check;
  const FaultTrials& trials = inquiry.trials();
  for (std::size_t i = 0; i < model.sensors.size(); ++i) {
    if (!is_windy && !inquiry.is_named(i) && trials.is_in_a_line(i) &&
        trials.fitter().windows_with_motion() >= kFewestWindows &&
        trials.quality({&i, 1}).usual_misfit < kSoundMisfit) {
      check.sound.push_back(i);
    }
  }
  check.faults = std::move(inquiry).finish();
  weigh_what_is_left(model, check.faults);
  return check;
}

LiveCheck check_live_sensors(const BuildingModel& model, const SlowMotion& motion,
                             const std::vector<std::vector<double>>& recent, double recent_start_s,
                             double sample_rate_hz, std::span<const SensorFault> known,
                             std::optional<bool> in_wind) {
  Inquiry inquiry(model, motion, known, /*is_live=*/true);
  inquiry.look_at_waveforms(recent, recent_start_s, sample_rate_hz);
  const bool is_windy = in_wind.value_or(is_ground_still(inquiry.trials()));
  inquiry.search(is_windy);
  LiveCheck check{.undecided = may_hide_a_fault(inquiry.trials())};
  check.faults = std::move(inquiry).finish();
  weigh_what_is_left(model, check.faults);
  return check;
}

}  // namespace plumbline::estimators
