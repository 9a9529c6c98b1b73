#include "estimators/sensors/allowances.h"

#include <algorithm>
#include <cmath>

#include "estimators/drift/outage_log.h"
#include "estimators/sensors/sensor_lines.h"
#include "estimators/signal/gravity.h"

namespace plumbline::estimators {
namespace {

// A fitted gain is good to a few percent, and a drift is a difference of two larger motions.
constexpr double kFittedCorrectionRatio = 1.15;

void widen(Band& band) {
  band.low /= kFittedCorrectionRatio;
  band.high *= kFittedCorrectionRatio;
}

double largest_reading(const std::vector<double>& samples) {
  double peak = 0;
  for (const double value : samples) peak = std::fmax(peak, std::abs(value));
  return peak;
}

void raise_level(int level, double least_m_per_s2, AxisEstimate& axis) {
  if (axis.state.levels.empty()) return;
  Band& band = axis.state.levels[level].peak_acceleration_m_per_s2;
  for (double* figure : {&band.low, &band.value, &band.high}) {
    *figure = std::max(*figure, least_m_per_s2);
  }
  if (axis.samples.acceleration_m_per_s2.empty()) return;
  for (double& draw : axis.samples.acceleration_m_per_s2[level]) {
    draw = std::max(draw, least_m_per_s2);
  }
}

Notice notice_on_impossible_drift(const AxisEstimate& axis) {
  // Weaker shaking fells no building, and stronger has hardly ever been recorded.
  constexpr double kWeakestMPerS2 = 0.2 * kGravityMPerS2;
  constexpr double kStrongestMPerS2 = 2.5 * kGravityMPerS2;
  const auto lowest = std::ranges::find_if(axis.state.levels, &LevelEstimate::measured);
  const double peak =
      lowest == axis.state.levels.end() ? 0 : lowest->peak_acceleration_m_per_s2.value;
  const std::string start = "The samples give a drift that no standing building can have";
  if (peak > kWeakestMPerS2 && peak < kStrongestMPerS2) {
    return {std::string(kCollapseCode), start + ", in shaking strong enough to fell it."};
  }
  return {std::string(kImpossibleDriftCode),
          start + ", in shaking that cannot account for it; check the gains and units."};
}

double largest_drift(const AxisEstimate& axis) {
  double largest = 0;
  for (const StoryEstimate& story : axis.state.stories) {
    largest = std::max(largest, story.peak_drift_ratio.value);
  }
  return largest;
}

bool missed_the_shaking(const AxisEstimate& axis, const BuildingEstimate& estimate) {
  constexpr double kQuietMPerS2 = 0.05;  // Above a sensor's noise, and far below any damage.
  // An earthquake moves a building both ways by amounts that are closer than this.
  constexpr double kLeastShareOfOtherAxis = 0.1;
  if (axis.state.stories.empty() ||
      std::ranges::count(axis.notices, kNoDataCode, &Notice::code) == 0) {
    return false;
  }
  const auto is_quiet = [](const LevelEstimate& level) {
    return level.peak_acceleration_m_per_s2.value < kQuietMPerS2;
  };
  const auto dwarfs_it = [&](const AxisEstimate& other) {
    return other.reliable && largest_drift(axis) < kLeastShareOfOtherAxis * largest_drift(other);
  };
  // Isolators can have travelled far under stories that hardly drifted.
  return std::ranges::all_of(axis.state.levels, is_quiet) ||
         (!axis.isolator && std::ranges::any_of(estimate, dwarfs_it));
}

void drop_figures(std::vector<Notice> notices, AxisEstimate& axis) {
  axis = {.axis = axis.axis,
          .method = axis.method,
          .method_reason = axis.method_reason,
          .reliable = false,
          .state = {.time_s = axis.state.time_s},
          .notices = std::move(notices)};
}

}  // namespace

void withhold_unseen_shaking(BuildingEstimate& estimate) {
  for (AxisEstimate& axis : estimate) {
    if (!missed_the_shaking(axis, estimate)) continue;
    // The other notices are about the figures.
    std::erase_if(axis.notices, [](const Notice& notice) { return notice.code != kNoDataCode; });
    axis.method_reason = "no sensor worked during the shaking";
    drop_figures(axis.notices, axis);
  }
}

void withhold_impossible_drift(BuildingEstimate& estimate) {
  for (AxisEstimate& axis : estimate) {
    bool is_impossible = false;
    for (StoryEstimate& story : axis.state.stories) {
      is_impossible |= story.peak_drift_ratio.value > kLargestPossibleDriftRatio;
      story.peak_drift_ratio.high =
          std::min(story.peak_drift_ratio.high, kLargestPossibleDriftRatio);
    }
    if (is_impossible) drop_figures({notice_on_impossible_drift(axis)}, axis);
  }
}

void widen_to_hold(const BuildingEstimate& other, BuildingEstimate& estimate) {
  for (std::size_t a = 0; a < estimate.size(); ++a) {
    std::vector<StoryEstimate>& stories = estimate[a].state.stories;
    for (std::size_t i = 0; i < std::min(stories.size(), other[a].state.stories.size()); ++i) {
      Band& band = stories[i].peak_drift_ratio;
      const Band& held = other[a].state.stories[i].peak_drift_ratio;
      band = {band.value, std::min(band.low, held.low), std::max(band.high, held.high)};
    }
  }
}

void allow_for_remedies(std::span<const SensorFault> faults, const BuildingModel& model,
                        const std::vector<std::vector<double>>& acceleration,
                        BuildingEstimate& estimate) {
  for (AxisEstimate& axis : estimate) {
    // A level whose sensor has a gap is inferred, but moved at least as hard as the sensor read.
    for (std::size_t i = 0; i < model.sensors.size(); ++i) {
      const SensorPlacement& sensor = model.sensors[i];
      if (nearest_axis(sensor) != axis.axis || sensor.remote ||
          std::ranges::count(faults, i, &SensorFault::sensor) > 0 ||
          std::ranges::none_of(acceleration[i], [](double value) { return std::isnan(value); })) {
        continue;
      }
      raise_level(sensor.level, largest_reading(acceleration[i]), axis);
    }
    bool is_fitted = false;
    for (const SensorFault& fault : faults) {
      const SensorPlacement& sensor = model.sensors[fault.sensor];
      if (nearest_axis(sensor) != axis.axis) continue;
      is_fitted |= fault.remedy == Remedy::kCorrected && fault.kind != FaultKind::kSwapped &&
                   fault.gain != -1;
      if (fault.remedy == Remedy::kCorrected && std::abs(fault.gain) != 1 &&
          !axis.state.levels.empty()) {
        widen(axis.state.levels[sensor.level].peak_acceleration_m_per_s2);
        widen(axis.state.levels[sensor.level].peak_velocity_m_per_s);
      }
      if (fault.kind != FaultKind::kClipped) continue;
      raise_level(sensor.level, largest_reading(acceleration[fault.sensor]), axis);
    }
    if (!is_fitted) continue;
    for (StoryEstimate& story : axis.state.stories) {
      Band& band = story.peak_drift_ratio;
      widen(band);
      band.high = std::min(band.high, kLargestPossibleDriftRatio);
    }
  }
}

}  // namespace plumbline::estimators
