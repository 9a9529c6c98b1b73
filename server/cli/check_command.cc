#include <fmt/format.h>

#include <algorithm>
#include <iostream>
#include <memory>

#include "base/text_table.h"
#include "base/wall_clock.h"
#include "estimators/drift/building_drift.h"
#include "proto/messages.h"
#include "proto/notices.h"
#include "server/building/building_file.h"
#include "server/cli/building_draft.h"

namespace plumbline::server {
namespace {

struct Arguments {
  std::string building;
  bool json = false;
};

void add_axis(const estimators::AxisCapability& capability, const estimators::BuildingModel& model,
              v1::BuildingCheck& check) {
  const std::string name = kAxisNames.at(capability.axis);
  v1::AxisCheck& axis = *check.add_axes();
  axis.set_axis(name);
  axis.set_method(std::string(estimators::name_of(capability.method)));
  axis.set_method_reason(capability.method_reason);
  axis.set_period_s(capability.period_s);
  axis.set_torsion(capability.torsion);
  const auto measured = [&](int level) {
    return std::ranges::count(capability.measured_levels, level) > 0;
  };
  for (const int level : capability.measured_levels) {
    axis.add_measured_levels(level);
    if (measured(level - 1)) axis.add_measured_stories(level);
  }
  if (!measured(0)) {
    add_notice(
        "no_ground_sensor",
        fmt::format("Axis {} has no sensor at the ground, so its drift rests on the period and "
                    "damping. One there would narrow the bands most.",
                    name),
        check);
  }
  if (!measured(static_cast<int>(check.story_count()))) {
    add_notice(
        "no_roof_sensor",
        fmt::format("Axis {} has no sensor on the roof, so the stories above its highest one are "
                    "extrapolated.",
                    name),
        check);
  }
  const estimators::AxisDescription& described = model.axes.at(capability.axis);
  for (const estimators::StructuralSystem system : described.systems) {
    axis.add_systems(std::string(estimators::kStructuralSystemNames.at(static_cast<int>(system))));
  }
  if (!described.period_s && described.story_stiffness_n_per_m.empty() && described.modes.empty()) {
    add_notice(
        "assumed_period",
        fmt::format(
            "The period of axis {} comes from a code formula. Give period_s if you know it.", name),
        check);
  }
}

v1::BuildingCheck check_building(const BuildingFile& building) {
  v1::BuildingCheck check;
  check.set_building(building.id);
  check.set_version(building.version);
  check.set_story_count(building.model.story_heights_m.size());
  check.set_channel_count(building.conditioning.channels.size());
  if (const auto at = building.text.find(kGuessMark); at != std::string::npos) {
    add_notice(
        "unconfirmed_guess",
        fmt::format("Values are still marked GUESS, the first on line {}. Confirm each and remove "
                    "its mark.",
                    1 + std::count(building.text.begin(), building.text.begin() + at, '\n')),
        check);
  }
  for (std::size_t i = 0; i < building.model.sensors.size(); ++i) {
    if (!building.model.sensors[i].remote) continue;
    add_notice("remote_ground",
               fmt::format(R"(Channel "{}" stands in for the ground from outside the building. A )"
                           "sensor on its own foundation would narrow the bands.",
                           building.conditioning.channels[i].id),
               check);
  }
  if (const auto warning = ended_epoch_warning(building, wall_clock_ns()))
    add_notice("epoch_ended", *warning, check);
  if (const auto warning = story_height_warning(building))
    add_notice("tall_stories", *warning, check);
  std::vector<estimators::AxisCapability> capabilities;
  try {
    capabilities = estimators::capabilities(building.model, building.drift);
    const estimators::FastDrift live(building.model, building.drift);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format("{}: {}", building.path.string(), error.what()));
  }
  for (int axis = 0; axis < estimators::kAxisCount; ++axis) {
    const auto found = std::ranges::find(capabilities, axis, &estimators::AxisCapability::axis);
    if (found != capabilities.end()) {
      add_axis(*found, building.model, check);
    } else {
      add_notice(
          "unmeasured_axis",
          fmt::format("No sensors measure axis {}, so results say nothing of drift along it.",
                      kAxisNames.at(axis)),
          check);
    }
  }
  return check;
}

// "basement (1), wall (2 to 7)".
std::string describe_systems(const v1::AxisCheck& axis) {
  const auto& systems = axis.systems();
  if (systems.empty()) return "from the record";
  std::vector<std::string> runs;
  for (int first = 0, end = 0; first < systems.size(); first = end) {
    while (end < systems.size() && systems[end] == systems[first]) ++end;
    if (end - first == systems.size()) return systems[first];
    runs.push_back(end - first == 1 ? fmt::format("{} ({})", systems[first], end)
                                    : fmt::format("{} ({} to {})", systems[first], first + 1, end));
  }
  return fmt::to_string(fmt::join(runs, ", "));
}

std::string describe(const v1::BuildingCheck& check) {
  const auto listed = [](const auto& numbers) {
    return numbers.empty() ? "none" : fmt::format("{}", fmt::join(numbers, ", "));
  };
  std::vector<std::vector<std::string>> rows = {{"Axis", "Period (s)", "Sensors on levels",
                                                 "Stories measured", "Torsion", "Method",
                                                 "System"}};
  std::string remarks;
  for (const v1::AxisCheck& axis : check.axes()) {
    rows.push_back({axis.axis(), fmt::format("{:.2f}", axis.period_s()),
                    listed(axis.measured_levels()), listed(axis.measured_stories()),
                    axis.torsion() ? "yes" : "no", axis.method(), describe_systems(axis)});
    if (axis.method_reason().empty()) continue;
    remarks +=
        fmt::format("- Axis {} uses {}: {}\n", axis.axis(), axis.method(), axis.method_reason());
  }
  for (const v1::Notice& notice : check.notices()) remarks += "- " + notice.message() + '\n';
  return fmt::format("{} is valid: {} {}, {} {}.\n\n{}\n{}", check.building(), check.story_count(),
                     check.story_count() == 1 ? "story" : "stories", check.channel_count(),
                     check.channel_count() == 1 ? "channel" : "channels", format_table(rows),
                     remarks);
}

}  // namespace

Command check_command() {
  const auto arguments = std::make_shared<Arguments>();
  return {.name = "check",
          .summary = "Validate a building file and say what its sensors allow",
          .example = "plumbline check hotel.toml",
          .options = {{"BUILDING", &arguments->building, "The building file", true},
                      {"--json", &arguments->json, "Print the findings as JSON"}},
          .run = [arguments] {
            const v1::BuildingCheck check = check_building(read_building_file(arguments->building));
            std::cout << (arguments->json ? to_json(check) : describe(check));
          }};
}

}  // namespace plumbline::server
