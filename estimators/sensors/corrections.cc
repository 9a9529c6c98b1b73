#include "estimators/sensors/corrections.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace plumbline::estimators {
namespace {

template <typename Value>
void advance(std::span<Value> values, double steps) {
  const std::vector<Value> late(values.begin(), values.end());
  const auto whole = static_cast<std::ptrdiff_t>(std::floor(steps));
  const double part = steps - static_cast<double>(whole);
  const auto at = [&](std::ptrdiff_t k) {
    return late[std::clamp<std::ptrdiff_t>(k + whole, 0, std::ssize(late) - 1)];
  };
  if (late.empty()) return;
  Value next = at(0);
  for (std::ptrdiff_t k = 0; k < std::ssize(late); ++k) {
    const Value own = std::exchange(next, at(k + 1));
    values[k] = static_cast<Value>(own + part * (next - own));
  }
}

// `angle_rad` counts from the first sensor's direction towards the second's.
template <typename Value>
void turn_back(std::span<Value> first, std::span<Value> second, double angle_rad) {
  const double cosine = std::cos(angle_rad), sine = std::sin(angle_rad);
  for (std::size_t k = 0; k < first.size(); ++k) {
    const double along = first[k], across = second[k];
    first[k] = static_cast<Value>(cosine * along - sine * across);
    second[k] = static_cast<Value>(cosine * across + sine * along);
  }
}

bool is_lower(const BuildingModel& model, std::size_t sensor, std::size_t other) {
  return std::pair(model.sensors[sensor].level, sensor) <
         std::pair(model.sensors[other].level, other);
}

}  // namespace

template <typename Value>
void undo(const SensorFault& fault, const BuildingModel& model, double step_s, std::span<Value> own,
          std::span<Value> other) {
  if (fault.kind == FaultKind::kSwapped) {
    std::ranges::swap_ranges(own, other);
  } else if (fault.kind == FaultKind::kTurned) {
    const double apart_rad = model.sensors[fault.other.value()].direction_rad -
                             model.sensors[fault.sensor].direction_rad;
    turn_back(own, other, std::sin(apart_rad) > 0 ? fault.angle_rad : -fault.angle_rad);
  } else if (fault.kind == FaultKind::kTimeShift) {
    advance(own, fault.lag_s / step_s);
  } else {
    for (Value& value : own) value = static_cast<Value>(value / fault.gain);
  }
}

std::vector<std::vector<double>> mended(std::vector<std::vector<double>> acceleration,
                                        std::span<const SensorFault> faults, Blame blame,
                                        const BuildingModel& model, double sample_rate_hz) {
  for (const SensorFault& fault : faults) {
    std::vector<double>& own = acceleration[fault.sensor];
    const auto take_out = [&](double from_s, double until_s) {
      const auto at = [&](double time_s) {
        const double sample = std::clamp<double>(time_s * sample_rate_hz, 0, own.size());
        return own.begin() + static_cast<std::ptrdiff_t>(sample);
      };
      std::fill(at(from_s), at(until_s), std::nan(""));
    };
    const bool is_disputed = fault.remedy == Remedy::kDisputed;
    if (is_disputed && is_lower(model, fault.sensor, *fault.other) != (blame == Blame::kLower)) {
      continue;
    }
    if (fault.remedy == Remedy::kCorrected || (is_disputed && is_lasting(fault.kind))) {
      // A swap or a turn is listed for both its sensors, and undone once.
      if (involves_two(fault.kind) && fault.sensor > *fault.other) continue;
      undo<double>(fault, model, 1 / sample_rate_hz, own, acceleration[fault.other.value_or(0)]);
      const double length_s = static_cast<double>(own.size()) / sample_rate_hz;
      if (fault.lag_s < 0) take_out(0, 1 / sample_rate_hz - fault.lag_s);
      if (fault.lag_s > 0) take_out(length_s - fault.lag_s - 1 / sample_rate_hz, 2 * length_s);
    } else if (fault.remedy != Remedy::kKept) {
      take_out(0, std::numeric_limits<double>::infinity());
    } else if (fault.until_s) {
      take_out(fault.from_s, *fault.until_s);
    }
  }
  return acceleration;
}

void mend_frame(std::span<const SensorFault> faults, const BuildingModel& model,
                std::span<double> frame) {
  for (const SensorFault& fault : faults) {
    const bool is_disputed = fault.remedy == Remedy::kDisputed;
    if (is_disputed &&
        (fault.kind == FaultKind::kWrongGain ? fault.gain < 1
                                             : is_lower(model, fault.sensor, *fault.other))) {
      continue;
    }
    if ((is_disputed || fault.remedy == Remedy::kCorrected) && fault.kind < FaultKind::kTimeShift) {
      if (involves_two(fault.kind) && fault.sensor > *fault.other) continue;
      undo(fault, model, 0, frame.subspan(fault.sensor, 1),
           frame.subspan(fault.other.value_or(0), 1));
    } else if (fault.remedy != Remedy::kKept) {
      frame[fault.sensor] = std::nan("");
    }
  }
}

template void undo(const SensorFault&, const BuildingModel&, double, std::span<float>,
                   std::span<float>);

}  // namespace plumbline::estimators
