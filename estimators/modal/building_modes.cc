#include "estimators/modal/building_modes.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "estimators/modal/full_shapes.h"
#include "estimators/modal/roving.h"
#include "estimators/structure/diaphragm.h"

namespace plumbline::estimators {
namespace {

// Higher modes add little drift, and fit a shear building badly.
constexpr std::size_t kMostFittedModes = 4;

// A mode, and its dominant motion by floor with NaN where that was not measured.
struct PlacedMode {
  BuildingMode mode;
  VibrationMode floors;
};

VibrationMode by_sensor(const BuildingModel& model, VibrationMode mode) {
  for (std::size_t i = 0; i < model.sensors.size(); ++i) {
    if (model.sensors[i].level > 0) continue;
    mode.shape.insert(mode.shape.begin() + i, 0);
    mode.shape_deviation.insert(mode.shape_deviation.begin() + i, 0);
  }
  return mode;
}

PlacedMode place(const BuildingModel& model, Diaphragm& diaphragm, const VibrationMode& measured) {
  // A rectangular floor's radius of gyration is 0.58 of the distance to its corners.
  const double radius_m =
      0.58 * std::hypot(diaphragm.edge_distance_m(0), diaphragm.edge_distance_m(1));
  const std::size_t floors = model.story_heights_m.size();
  diaphragm.solve(measured.shape);
  PlacedMode placed = {{.measured = measured}, measured};
  placed.floors.shape.assign(floors, std::nan(""));
  double largest = 0;
  for (int motion = 0; motion < kFloorMotions; ++motion) {
    std::vector<double> shape(floors, std::nan(""));
    std::vector<int> levels;
    double peak = 0;
    for (std::size_t k = 0; k < diaphragm.levels(motion).size(); ++k) {
      const int level = diaphragm.levels(motion)[k];
      const double value = diaphragm.acceleration(motion)[k] * (motion == kTwist ? radius_m : 1);
      if (level == 0 || std::isnan(value)) continue;
      shape[level - 1] = value;
      levels.push_back(level);
      peak = std::max(peak, std::abs(value));
    }
    if (peak <= largest) continue;
    largest = peak;
    placed.mode.motion = motion;
    placed.mode.measured_levels = std::move(levels);
    placed.floors.shape = std::move(shape);
  }
  placed.floors.shape_deviation.assign(floors, 0);
  for (std::size_t i = 0; i < model.sensors.size(); ++i) {
    if (model.sensors[i].level == 0) continue;
    double& deviation = placed.floors.shape_deviation[model.sensors[i].level - 1];
    deviation = std::fmax(deviation, measured.shape_deviation[i]);
  }
  normalise_shape(placed.floors);
  return placed;
}

// Two deviations either way then span more than the error of a period on file.
bool has_vague_frequency(const VibrationMode& mode) {
  constexpr double kLargestDeviation = 0.1;
  return mode.frequency_deviation_hz >= kLargestDeviation * mode.frequency_hz;
}

bool has_vague_shape(const VibrationMode& floors) {
  constexpr double kLargestDeviation = 0.25;  // Two either way span the shape's whole size.
  return std::ranges::max(floors.shape_deviation) >= kLargestDeviation;
}

// A building that yields leaves stable poles all over the range through which its modes move. They
// change with the part of the record that is used, and most of all their damping and shape do.
bool is_determined(const VibrationMode& floors) {
  return !has_vague_frequency(floors) && !has_vague_shape(floors) &&
         floors.damping_deviation < floors.damping_ratio;
}

// Whether the shape suits the shear building's mode `j` clearly better than its mode `rival`, both
// counted from 0. Never where the measured levels cannot tell, as with a single one.
bool suits_better(const VibrationMode& floors, const ShearBuilding& prior, std::size_t j,
                  std::size_t rival) {
  // A difference in MAC that neither noise nor another profile of stiffness explains.
  constexpr double kClearLead = 0.15;
  const auto assurance = [&](std::size_t k) {
    return k < prior.modes.size() ? modal_assurance(floors.shape, prior.modes[k].shape) : 0;
  };
  return assurance(j) > assurance(rival) + kClearLead;
}

// Matches modes, lowest first, to the shear building's by shape and by the step in frequency, until
// one is missing. Returns those that got a number.
std::vector<VibrationMode> number_modes(const std::vector<PlacedMode*>& modes,
                                        const ShearBuilding& prior) {
  constexpr double kLeastAssurance = 0.6;
  // Of rivals this close the strongest counts: the other is twist, or the other axis showing.
  constexpr double kRivalRatio = 1.4;
  constexpr double kRivalAssurance = 0.1;
  // Against a shear building's step. A cantilever's first is 2.4 times a tapered one's, its
  // second 1.7.
  constexpr double kShortestStep = 0.72;
  constexpr double kLongestStep = 2.5;
  constexpr double kHighestFirst = 6;  // Times the expected one. No building is so much stiffer.
  std::vector<VibrationMode> numbered;
  for (std::size_t j = 0; j < prior.modes.size(); ++j) {
    const auto assurance = [&](const PlacedMode* placed) {
      return modal_assurance(placed->floors.shape, prior.modes[j].shape);
    };
    PlacedMode* best = nullptr;
    double lowest_hz = 0;
    for (PlacedMode* placed : modes) {
      const double frequency_hz = placed->floors.frequency_hz;
      if (assurance(placed) < kLeastAssurance) continue;
      // Not against the third: at level 1 and the roof, a soft ground story looks like that one.
      if (j == 0 && suits_better(placed->floors, prior, 1, 0)) continue;
      if (j == 0 && frequency_hz > kHighestFirst * prior.frequency_hz()) continue;
      if (j > 0) {
        const double ratio = frequency_hz / numbered.back().frequency_hz;
        const double step = ratio * prior.modes[j - 1].frequency_hz / prior.modes[j].frequency_hz;
        if (ratio <= 1 || step < kShortestStep || step > 1 + (kLongestStep - 1) / j) continue;
      }
      if (best == nullptr) {
        lowest_hz = frequency_hz;
        best = placed;
      } else if (frequency_hz < kRivalRatio * lowest_hz) {
        if (j > 0 && is_determined(placed->floors) != is_determined(best->floors)) {
          if (is_determined(placed->floors)) best = placed;
          continue;
        }
        const double gain = assurance(placed) - assurance(best);
        const bool stronger = placed->floors.power > best->floors.power;
        if (gain > (stronger ? -kRivalAssurance : kRivalAssurance)) best = placed;
      }
    }
    if (best == nullptr) break;
    // A vague mode ends the count, or a higher one would take its place. Of the first, the period
    // alone is worth having.
    if (j == 0 ? has_vague_frequency(best->floors) : !is_determined(best->floors)) break;
    best->mode.number = static_cast<int>(j) + 1;
    numbered.push_back(best->floors);
  }
  return numbered;
}

// Those that give the first mode, as pasting it into a building file would. For a wall they are
// each story's shear over its drift. Empty if the shape does not grow with height.
std::vector<double> stiffness_giving(const Mode& first, BuildingModel model, int axis) {
  if (first.shape.front() <= 0 ||
      std::ranges::adjacent_find(first.shape, std::greater_equal()) != first.shape.end()) {
    return {};
  }
  model.axes.at(axis) = {.modes = {first}};
  return make_shear_building(model, axis).stiffness_n_per_m;
}

void describe_motion(const BuildingModel& model, int motion, const std::vector<PlacedMode*>& modes,
                     BuildingModes& building) {
  constexpr double kLargestMisfit = 0.1;
  const ShearBuilding prior = make_shear_building(model, motion == kTwist ? 0 : motion);
  std::vector<VibrationMode> numbered = number_modes(modes, prior);
  numbered.resize(std::min(numbered.size(), kMostFittedModes));
  StiffnessFit fit;
  std::vector<Mode> guides;
  if (!numbered.empty()) {
    fit = fit_without_distortion(prior, numbered);
    if (motion != kTwist) guides = best_wall_modes(prior, numbered, model.axes.at(motion).systems);
    if (guides.empty()) guides = fit.modes;
  }
  AxisFit axis = {.axis = motion, .frequency_misfit = fit.frequency_misfit};
  for (PlacedMode* placed : modes) {
    BuildingMode& mode = placed->mode;
    const auto guide = mode.number > 0 ? guides[mode.number - 1].shape : std::vector<double>();
    mode.shape = full_shape(placed->floors, guide, prior.heights_m, mode.number == 1);
    if (mode.number == 0 || mode.number > std::ssize(numbered)) continue;
    axis.modes.push_back({mode.measured.frequency_hz, mode.measured.damping_ratio, mode.shape});
    if (mode.number == 1) axis.measured_levels = mode.measured_levels;
  }
  if (motion == kTwist) return;
  const std::string name = motion == 0 ? "x" : "y";
  std::vector<ModalNotice>& notices = building.result.notices;
  if (numbered.empty()) {
    notices.push_back({"no_first_mode", "The record determines no mode along " + name +
                                            " that has a first mode's shape."});
    return;
  }
  if (axis.frequency_misfit > kLargestMisfit) {
    notices.push_back({"poor_fit", "No shear building has the frequencies found along " + name +
                                       ", so the stiffnesses fit the first mode alone."});
  }
  if (has_vague_shape(numbered.front())) {
    notices.push_back(
        {"uncertain_shape", "The record hardly determines the first mode's shape along " + name +
                                ". Put only its period in the building file."});
  }
  axis.period_deviation = numbered.front().frequency_deviation_hz / numbered.front().frequency_hz;
  axis.surely_first = prior.modes.size() > 1 && suits_better(numbered.front(), prior, 0, 1) &&
                      suits_better(numbered.front(), prior, 0, 2);
  if (modes.front()->mode.measured_levels.size() == 1) {
    notices.push_back({"one_level", "Only one level is measured along " + name +
                                        ", so the shapes are a model's, and the lowest "
                                        "mode found is taken as the first."});
  }
  axis.stiffness_n_per_m = stiffness_giving(axis.modes.front(), model, motion);
  if (axis.stiffness_n_per_m.empty()) axis.stiffness_n_per_m = std::move(fit.stiffness_n_per_m);
  building.axes.push_back(std::move(axis));
}

// Moves the modes that the record determines into `building`, and names the others in one notice.
void keep_determined(std::vector<PlacedMode>& placed, BuildingModes& building) {
  ModalResult& result = building.result;
  std::string left_out;
  for (PlacedMode& each : placed) {
    if (each.mode.number > 0 || is_determined(each.floors)) {
      building.modes.push_back(std::move(each.mode));
      continue;
    }
    const double frequency_hz = each.floors.frequency_hz;
    left_out += (left_out.empty() ? "" : ", ") + hertz_text(frequency_hz);
    std::erase_if(result.modes,
                  [&](const VibrationMode& mode) { return mode.frequency_hz == frequency_hz; });
    std::erase_if(result.notices, [&](const ModalNotice& notice) {
      return notice.code == "uncertain_mode" &&
             notice.message.find(" " + hertz_text(frequency_hz)) != std::string::npos;
    });
  }
  if (left_out.empty()) return;
  result.notices.push_back(
      {"undetermined_mode",
       "Left out, because the record does not determine the frequency, damping or shape: " +
           left_out + "."});
}

}  // namespace

BuildingModes identify_building(const BuildingModel& model, std::vector<Rows> setups,
                                double sample_rate_hz, const ModalOptions& options) {
  Diaphragm diaphragm(model);
  std::vector<ModalResult> results;
  for (Rows& setup : setups) {
    VibrationRecord record = {.sample_rate_hz = sample_rate_hz};
    for (std::size_t i = 0; i < model.sensors.size(); ++i) {
      (model.sensors[i].level > 0 ? record.outputs : record.ground)
          .push_back(std::move(setup.at(i)));
    }
    results.push_back(identify_modes(std::move(record), options));
  }
  BuildingModes building = {.result = stitch_setups(results)};
  std::vector<PlacedMode> placed;
  placed.reserve(building.result.modes.size());
  for (const VibrationMode& mode : building.result.modes) {
    placed.push_back(place(model, diaphragm, by_sensor(model, mode)));
  }
  for (int motion = 0; motion < kFloorMotions; ++motion) {
    std::vector<PlacedMode*> own;
    for (PlacedMode& each : placed) {
      if (each.mode.motion == motion) own.push_back(&each);
    }
    if (!own.empty()) describe_motion(model, motion, own, building);
  }
  keep_determined(placed, building);
  return building;
}

}  // namespace plumbline::estimators
