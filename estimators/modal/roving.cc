#include "estimators/modal/roving.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace plumbline::estimators {
namespace {

bool share_a_place(const VibrationMode& first, const VibrationMode& second) {
  for (std::size_t i = 0; i < first.shape.size(); ++i) {
    if (!std::isnan(first.shape[i] * second.shape[i])) return true;
  }
  return false;
}

// Up to 1 for the same mode in two set-ups.
double mismatch(const VibrationMode& first, const VibrationMode& second) {
  // Frequencies wander with the weather, and with the weight of the sensors on a light structure.
  constexpr double kWander = 0.03;
  constexpr double kShapeTolerance = 0.3;
  const double reach_hz =
      kWander * first.frequency_hz +
      3 * std::hypot(first.frequency_deviation_hz, second.frequency_deviation_hz);
  return std::hypot(std::abs(first.frequency_hz - second.frequency_hz) / reach_hz,
                    (1 - modal_assurance(first.shape, second.shape)) / kShapeTolerance);
}

// The mean by inverse variance. Its deviation grows where the two disagree.
void pool(double& value, double& deviation, double other, double other_deviation) {
  const double variances = deviation * deviation + other_deviation * other_deviation;
  const double weight = variances > 0 ? deviation * deviation / variances : 0.5;
  deviation = std::max(deviation * std::sqrt(1 - weight), std::abs(other - value) / 2);
  value += weight * (other - value);
}

// False when the shared places move too little to give the scale.
bool join(VibrationMode& whole, const VibrationMode& part) {
  constexpr double kLeastReference = 0.05;  // Of the largest motion.
  constexpr double kLargestScaleError = 0.25;
  double cross = 0;
  double whole_square = 0;
  double part_square = 0;
  double variance = 0;
  for (std::size_t i = 0; i < whole.shape.size(); ++i) {
    if (std::isnan(whole.shape[i] * part.shape[i])) continue;
    cross += whole.shape[i] * part.shape[i];
    whole_square += whole.shape[i] * whole.shape[i];
    part_square += part.shape[i] * part.shape[i];
    variance += std::pow(whole.shape_deviation[i] * part.shape[i], 2) +
                std::pow(whole.shape[i] * part.shape_deviation[i], 2);
  }
  const double scale_error = std::sqrt(variance) / std::abs(cross);
  if (std::sqrt(std::min(whole_square, part_square)) < kLeastReference ||
      !(scale_error < kLargestScaleError)) {
    return false;
  }
  const double scale = cross / part_square;
  for (std::size_t i = 0; i < whole.shape.size(); ++i) {
    if (!std::isnan(whole.shape[i])) continue;
    whole.shape[i] = scale * part.shape[i];
    whole.shape_deviation[i] =
        std::abs(scale) * std::hypot(part.shape_deviation[i], scale_error * part.shape[i]);
  }
  normalise_shape(whole);
  pool(whole.frequency_hz, whole.frequency_deviation_hz, part.frequency_hz,
       part.frequency_deviation_hz);
  pool(whole.damping_ratio, whole.damping_deviation, part.damping_ratio, part.damping_deviation);
  return true;
}

void add_setup(ModalResult& whole, const ModalResult& setup, const std::string& name) {
  const auto leave_out = [&](const VibrationMode& mode, const std::string& reason) {
    whole.notices.push_back({"not_stitched", "The mode at " + hertz_text(mode.frequency_hz) +
                                                 " is left out: " + reason + "."});
  };
  std::vector<VibrationMode> free = setup.modes;
  std::vector<VibrationMode> joined;
  for (VibrationMode mode : whole.modes) {
    const auto match = std::ranges::min_element(
        free, {}, [&](const VibrationMode& other) { return mismatch(mode, other); });
    const auto suits_better = [&](const VibrationMode& rival) {
      return mismatch(rival, *match) < mismatch(mode, *match);
    };
    if (match == free.end() || mismatch(mode, *match) > 1 ||
        std::ranges::any_of(whole.modes, suits_better)) {
      leave_out(mode, name + " does not show it");
      continue;
    }
    if (join(mode, *match)) {
      joined.push_back(std::move(mode));
    } else {
      leave_out(mode, "the reference of " + name + " is near a node of it");
    }
    free.erase(match);
  }
  for (const VibrationMode& mode : free) leave_out(mode, "only some set-ups show it");
  whole.modes = std::move(joined);
}

std::string name_of_setup(std::size_t index) {
  return "set-up " + std::to_string(index + 1);
}

}  // namespace

ModalResult stitch_setups(const std::vector<ModalResult>& setups) {
  ModalResult whole = setups.at(0);
  if (setups.size() == 1) return whole;
  whole.notices.clear();
  std::vector<std::size_t> waiting;
  for (std::size_t i = 0; i < setups.size(); ++i) {
    whole.duration_s = std::min(whole.duration_s, setups[i].duration_s);
    for (const ModalNotice& notice : setups[i].notices) {
      whole.notices.push_back({notice.code, "In " + name_of_setup(i) + ": " + notice.message});
    }
    if (i > 0) waiting.push_back(i);
  }
  while (!waiting.empty() && !whole.modes.empty()) {
    const auto next = std::ranges::find_if(waiting, [&](std::size_t i) {
      return setups[i].modes.empty() || share_a_place(whole.modes[0], setups[i].modes[0]);
    });
    if (next == waiting.end()) {
      throw std::invalid_argument(name_of_setup(waiting.front()) +
                                  " shares no working channel with the others; keep one sensor "
                                  "above the ground in place, as the reference");
    }
    add_setup(whole, setups[*next], name_of_setup(*next));
    waiting.erase(next);
  }
  return whole;
}

}  // namespace plumbline::estimators
