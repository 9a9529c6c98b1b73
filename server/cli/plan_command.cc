#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <iostream>
#include <memory>

#include "base/in_parallel.h"
#include "base/text_file.h"
#include "base/text_table.h"
#include "base/toml_limits.h"
#include "base/words.h"
#include "estimators/plan/layout_trial.h"
#include "estimators/plan/level_search.h"
#include "estimators/structure/diaphragm.h"
#include "plumbline/v1/plan.pb.h"
#include "proto/messages.h"
#include "proto/naming.h"
#include "server/building/building_file.h"
#include "server/cli/command.h"
#include "server/cli/progress_bar.h"

namespace plumbline::server {
namespace {

struct Arguments {
  std::string building;
  std::optional<int> sensors;
  bool keep = false;
  std::string axis;
  double noise_m_per_s2 = estimators::kUsualSensorNoiseMPerS2;
  int earthquakes = 32;
  std::uint64_t seed = 1;
  bool json = false;
};

std::vector<int> present_levels(const estimators::BuildingModel& model, int axis) {
  return model.sensors.empty() ? std::vector<int>() : estimators::Diaphragm(model).levels(axis);
}

int choose_axis(const std::string& asked, const BuildingFile& building) {
  if (asked.empty()) {
    const auto is_known = [&](int axis) {
      const estimators::AxisDescription& own = building.model.axes[axis];
      return own.period_s || !own.story_stiffness_n_per_m.empty() || !own.modes.empty() ||
             !present_levels(building.model, axis).empty();
    };
    return is_known(1) && !is_known(0) ? 1 : 0;
  }
  const std::string name = lower_case(asked);
  if (name == lower_case(building.naming.x_name()) || name == kAxisNames[0]) return 0;
  if (name == lower_case(building.naming.y_name()) || name == kAxisNames[1]) return 1;
  throw std::invalid_argument(fmt::format(R"(--axis is {}; give "x" or "y")", in_quotes(asked)));
}

void check_flags(const Arguments& given, int count, int kept, int levels) {
  if (!given.sensors && kept == levels) {
    throw std::invalid_argument("every level already has a sensor on this axis");
  }
  if (!given.sensors && kept == 0) {
    throw std::invalid_argument("this axis has no sensors to add to; say how many with --sensors");
  }
  if (count < std::max(kept, 1) || count > levels) {
    throw std::invalid_argument(fmt::format(
        "--sensors is {}, but must be from {} to {}: the building has {} levels, with the ground{}",
        count, std::max(kept, 1), levels, levels,
        kept > 0 ? fmt::format(", and the sensors on {} of them are kept", kept) : ""));
  }
  if (given.earthquakes < 4 || given.earthquakes > 10'000) {
    throw std::invalid_argument("--earthquakes must be from 4 to 10000");
  }
  if (!(given.noise_m_per_s2 >= 1e-6 && given.noise_m_per_s2 <= 0.1)) {
    throw std::invalid_argument("--noise must be from 0.000001 to 0.1; give m/s2");
  }
}

// Fills in each layout's figures. Every trial has its own random numbers, so the number of threads
// changes nothing.
void try_layouts(const Arguments& given, const estimators::BuildingModel& model, int axis,
                 const estimators::TrialEarthquakes& earthquakes, ProgressBar& progress,
                 std::vector<v1::ExpectedAccuracy>& layouts) {
  const std::size_t each = given.earthquakes;
  std::vector<estimators::LayoutOutcome> outcomes(layouts.size() * each);
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    for (std::size_t i = 0; (i = next++) < outcomes.size();) {
      const auto& levels = layouts[i / each].levels();
      outcomes[i] = try_layout(model, axis, earthquakes,
                               {levels.data(), static_cast<std::size_t>(levels.size())},
                               static_cast<int>(i % each), given.noise_m_per_s2);
      progress.set_share((i + 1.0) / outcomes.size());
    }
  };
  std::vector<std::future<void>> workers(core_count());
  for (auto& worker : workers) worker = std::async(std::launch::async, work);
  for (auto& worker : workers) worker.get();
  for (std::size_t i = 0; i < layouts.size(); ++i) {
    const auto [typical, error_90] = accuracy_of(std::span(outcomes).subspan(i * each, each));
    layouts[i].set_largest_drift_error(typical.largest_drift_error);
    layouts[i].set_largest_drift_error_90(error_90);
    layouts[i].set_story_drift_error(typical.story_error);
    layouts[i].set_band_low(typical.band_low);
    layouts[i].set_band_high(typical.band_high);
  }
}

v1::SensorPlan make_plan(const Arguments& given, const BuildingFile& building) {
  const int axis = choose_axis(given.axis, building);
  const int stories = static_cast<int>(building.model.story_heights_m.size());
  const std::vector<int> present = present_levels(building.model, axis);
  const std::vector<int> kept = given.keep || !given.sensors ? present : std::vector<int>();
  const int count = given.sensors.value_or(static_cast<int>(kept.size()) + 1);
  check_flags(given, count, static_cast<int>(kept.size()), stories + 1);

  ProgressBar progress("Simulating");
  const estimators::TrialEarthquakes earthquakes(building.model, axis, given.seed);
  estimators::LevelSearch search(earthquakes);
  const std::vector<int> levels = search.best_levels(count, kept);
  v1::SensorPlan plan;
  plan.set_building(building.id);
  plan.set_axis(kAxisNames.at(axis));
  plan.mutable_levels()->Add(levels.begin(), levels.end());
  plan.mutable_kept_levels()->Add(kept.begin(), kept.end());
  plan.set_earthquakes(given.earthquakes);

  std::vector<v1::ExpectedAccuracy> layouts;
  const auto add_layout = [&](const char* name, const std::vector<int>& own) {
    const auto is_same = [&](const auto& other) { return std::ranges::equal(other.levels(), own); };
    if (own.empty() || std::ranges::any_of(layouts, is_same)) return;
    layouts.emplace_back().set_layout(name);
    layouts.back().mutable_levels()->Add(own.begin(), own.end());
  };
  add_layout("planned", levels);
  if (count <= stories) {
    const std::vector<int> more = search.best_levels(count + 1, levels);
    plan.set_next_level(*std::ranges::mismatch(levels, more).in2);
    add_layout("with the next", more);
  }
  if (kept.empty()) {
    add_layout("evenly spaced", estimators::evenly_spaced_levels(count, stories));
  } else {
    add_layout("present", kept);
  }
  try_layouts(given, building.model, axis, earthquakes, progress, layouts);
  *plan.mutable_expected() = layouts.front();
  plan.mutable_alternatives()->Add(layouts.begin() + 1, layouts.end());
  return plan;
}

std::string format_plan(const v1::SensorPlan& plan, const v1::Naming& naming) {
  const auto names_of = [&](const auto& levels) {
    std::vector<std::string> names;
    names.reserve(levels.size());
    for (const int level : levels) names.push_back(level_name(naming, level));
    return fmt::format("{} {}", names.size() == 1 ? "level" : "levels", fmt::join(names, ", "));
  };
  std::vector<int> added;
  std::ranges::set_difference(plan.levels(), plan.kept_levels(), std::back_inserter(added));
  std::string text = fmt::format("{}, along {}: ", plan.building(), axis_name(naming, plan.axis()));
  if (plan.kept_levels().empty()) {
    text += "measure " + names_of(added);
  } else {
    text += "keep " + names_of(plan.kept_levels());
    if (!added.empty()) text += ", and add " + names_of(added);
  }
  if (plan.has_next_level()) {
    text += fmt::format("\nThe next sensor after those: level {}",
                        level_name(naming, plan.next_level()));
  }
  std::vector<std::vector<std::string>> rows = {{"Layout", "Sensors", "Error in the largest drift",
                                                 "One time in ten", "Error in a story",
                                                 "Band of a 1% drift"}};
  const auto add_row = [&](const v1::ExpectedAccuracy& layout) {
    rows.push_back({layout.layout(), names_of(layout.levels()),
                    fmt::format("{:.0f}%", 100 * layout.largest_drift_error()),
                    fmt::format("{:.0f}%", 100 * layout.largest_drift_error_90()),
                    fmt::format("{:.0f}%", 100 * layout.story_drift_error()),
                    fmt::format("{:.2f} to {:.2f}%", layout.band_low(), layout.band_high())});
  };
  add_row(plan.expected());
  std::ranges::for_each(plan.alternatives(), add_row);
  return fmt::format(
      "{}\n\n{}\nErrors are medians of {} simulated earthquakes near the drift limits, as shares "
      "of "
      "the largest drift.\nSmall differences between layouts are chance; --earthquakes makes them "
      "surer.\n",
      text, format_table(rows), plan.earthquakes());
}

// A building file must have a sensor, but one that is being planned has none yet. It is lent one
// for as long as it is read.
BuildingFile read_description(const std::string& path) {
  const std::string text = read_text(path, kLargestTomlBytes);
  if (TomlTable::parse(text, path).has("sensor")) return read_building_file(path);
  BuildingFile building = parse_building_file(
      text + "\n[[sensor]]\nchannel = 'planned'\nlevel = 0\naxis = 'x'\nunits = 'g'\n", path);
  building.model.sensors.clear();
  return building;
}

void run(const Arguments& given) {
  const BuildingFile building = read_description(given.building);
  const v1::SensorPlan plan = make_plan(given, building);
  std::cout << (given.json ? to_json(plan) : format_plan(plan, building.naming));
}

}  // namespace

Command plan_command() {
  const auto given = std::make_shared<Arguments>();
  return {
      .name = "plan",
      .summary = "Where sensors should go, and the error to expect of them",
      .example = "plumbline plan hotel.toml --sensors 3",
      .options = {{"BUILDING", &given->building, "The building file; it need have no sensors",
                   true},
                  {"--sensors", &given->sensors,
                   "How many on the axis; without it, one more than the file has"},
                  {"--keep", &given->keep, "Keep the file's sensors among that many"},
                  {"--axis", &given->axis, "x or y; by default the first that the file describes"},
                  {"--noise", &given->noise_m_per_s2, "The sensors' noise, in m/s2"},
                  {"--earthquakes", &given->earthquakes, "How many to try each layout in"},
                  {"--seed", &given->seed, "Of the random numbers"},
                  {"--json", &given->json, "Print the plan as JSON"}},
      .run = [given] { run(*given); }};
}

}  // namespace plumbline::server
