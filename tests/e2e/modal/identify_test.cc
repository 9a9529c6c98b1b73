#include <fmt/core.h>

#include "plumbline/v1/modal.pb.h"
#include "tests/e2e/modal/office.h"

namespace plumbline::tests {
namespace {

v1::Identification identify(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {"identify", "--json"});
  return parse<v1::Identification>(run_plumbline(arguments));
}

const v1::IdentifiedMode& first_mode(const v1::Identification& found, const std::string& axis) {
  for (const v1::IdentifiedMode& mode : found.modes()) {
    if (mode.axis() == axis && mode.number() == 1) return mode;
  }
  throw std::runtime_error("no first mode along " + axis + " in " + to_json(found));
}

void expect_office_mode(const v1::IdentifiedMode& mode) {
  EXPECT_NEAR(mode.frequency_hz(), kFirstHz, 0.02);
  ASSERT_EQ(mode.shape_size(), 3);
  EXPECT_NEAR(mode.shape(0), 0.445, 0.02);
  EXPECT_NEAR(mode.shape(1), 0.802, 0.02);
  EXPECT_EQ(mode.shape(2), 1);
}

TEST(Identify, ItsSectionGivesAFileTheTruePeriodAndItsReportKeepsTextAsText) {
  const Scenario scenario = ambient();
  const std::string report = scenario.folder.path() / "modes.html";
  const v1::Identification found = identify(
      {scenario.folder.write("bare.toml", office("")), scenario.record, "--report", report});
  expect_office_mode(first_mode(found, "x"));
  for (const double value : found.axes().at(0).story_stiffness_n_per_m()) {
    EXPECT_NEAR(value / 4e8, 1, 0.05);
  }
  const Finished checked = run_plumbline(
      {"check", scenario.folder.write("pasted.toml", office(found.axes(0).section())), "--json"});
  ASSERT_EQ(checked.exit_code, 0) << checked.err;
  const std::string key = "\"period_s\":";
  EXPECT_NEAR(std::stod(checked.out.substr(checked.out.find(key) + key.size())), 1 / kFirstHz,
              0.005);

  const std::string html = read_file(report);
  EXPECT_EQ(html.find("<script"), std::string::npos);
  for (const char* part : {"&lt;script>R&amp;D", "Singular values", "Stabilisation", "[axis.x]"}) {
    EXPECT_NE(html.find(part), std::string::npos) << part;
  }
}

TEST(Identify, RovingSetUpsAreStitchedAtTheRoof) {
  const Scenario first = ambient("2");
  const Scenario second = ambient("3");
  const auto without = [](const Scenario& scenario, const std::string& channel) {
    std::string text = read_file(scenario.record);
    return scenario.folder.write("setup.csv", text.replace(text.find(channel), 2, "unused"));
  };
  const v1::Identification found =
      identify({first.building, without(first, "L1"), without(second, "L2"), "--roving"});
  expect_office_mode(first_mode(found, "x"));
  EXPECT_EQ(first_mode(found, "x").measured_levels_size(), 3);
}

TEST(Identify, ItsSectionSaysWhichLevelsWereMeasured) {
  const Scenario scenario = ambient();
  std::string text = read_file(scenario.record);
  const std::string setup =
      scenario.folder.write("setup.csv", text.replace(text.find("L2"), 2, "unused"));
  const v1::Identification found = identify({scenario.building, setup, "--roving"});
  expect_office_mode(first_mode(found, "x"));
  EXPECT_NE(found.axes().at(0).section().find("# Levels measured: 1, 3."), std::string::npos);
}

TEST(Identify, BadOptionsAreNamed) {
  const Scenario scenario({"--pga-g", "0"}, office(kTrueAxis));
  for (const auto& [flag, value, cause] :
       std::vector<std::array<const char*, 3>>{{"--method", "efd", "efdd"},
                                               {"--method", "input-output", "level 0"},
                                               {"--from-s", "9000", "the record lasts"},
                                               {"--to-s", "-1", "--to-s"},
                                               {"--highest-hz", "0", "--highest-hz"}}) {
    const Finished done =
        run_plumbline({"identify", scenario.building, scenario.record, flag, value});
    EXPECT_EQ(done.exit_code, 2) << flag;
    EXPECT_NE(done.err.find(cause), std::string::npos) << done.err;
  }
}

TEST(Identify, BerkeleysFirstModes) {
  const auto data = optional_data("data/buildings/berkeley-great-western-2018");
  SKIP_WITHOUT(data);
  const ScratchFolder folder;
  std::vector<std::string> arguments = {folder.path() / "berkeley.toml"};
  std::string text =
      "id = 'berkeley'\nx_azimuth_deg = 81\nstory_heights_m = [4, 4, 4, 4, 4, 4, 4, "
      "4, 4, 4, 4, 4, 4]\n";
  for (const auto& [channel, place, level, azimuth] :
       std::vector<std::tuple<const char*, const char*, int, int>>{{"HN2", "BE", 0, 351},
                                                                   {"HN3", "BE", 0, 261},
                                                                   {"HN2", "4E", 4, 171},
                                                                   {"HN2", "4W", 4, 171},
                                                                   {"HN2", "RE", 13, 171},
                                                                   {"HN2", "RC", 13, 171},
                                                                   {"HN3", "RE", 13, 261},
                                                                   {"HN3", "RW", 13, 81}}) {
    arguments.push_back(data / fmt::format("1103.{}.NP.{}_a.smc", channel, place));
    text += sensor(fmt::format("NP.1103.{}.{}", place, channel), level,
                   fmt::format("azimuth_deg = {}", azimuth));
  }
  folder.write("berkeley.toml", text);
  const v1::Identification found = identify(arguments);
  fmt::print("x {:.3f} Hz, y {:.3f} Hz\n", first_mode(found, "x").frequency_hz(),
             first_mode(found, "y").frequency_hz());
  // The peaks of the roof's spectrum over the basement's.
  EXPECT_NEAR(first_mode(found, "x").frequency_hz(), 1.06, 0.05);
  EXPECT_NEAR(first_mode(found, "y").frequency_hz(), 1.29, 0.06);
}

TEST(Identify, ImperialCountyIsSofterLateThanEarly) {
  const auto data = optional_data("cases/real-full/imperial-0-1-3-6");
  SKIP_WITHOUT(data);
  const auto east_west_hz = [&](const char* flag, const char* seconds) {
    return first_mode(identify({data / "building.toml", data / "record.csv", flag, seconds}), "x")
        .frequency_hz();
  };
  const double early_hz = east_west_hz("--to-s", "7");
  const double late_hz = east_west_hz("--from-s", "25");
  fmt::print("early {:.3f} Hz, late {:.3f} Hz\n", early_hz, late_hz);
  EXPECT_LT(late_hz, 0.8 * early_hz);
}

}  // namespace
}  // namespace plumbline::tests
