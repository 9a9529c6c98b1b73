#include "server/building/building_file.h"

#include <gmock/gmock.h>

#include <numbers>

#include "tests/support/server.h"

namespace plumbline::server {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::FieldsAre;
using testing::HasSubstr;
using testing::StartsWith;
using testing::ThrowsMessage;

const std::string kHead = "id = \"a\"\nstory_heights_m = [4, 3.5]\n";  // Lines 1 and 2.
const std::string kSensor = "[[sensor]]\nchannel = \"R\"\nlevel = 2\n";
const std::string kWholeSensor = kSensor + "axis = \"x\"\nunits = \"g\"\n";

BuildingFile parse(const std::string& text) {
  return parse_building_file(text, "a.toml");
}

TEST(BuildingFile, TheLeastFileGetsTheStatedDefaults) {
  const BuildingFile building = parse(kHead + kWholeSensor);
  EXPECT_EQ(building.name, "a");
  EXPECT_THAT(building.limits.warning_drift_ratio, ElementsAre(0.005, 0.005));
  EXPECT_THAT(building.limits.critical_drift_ratio, ElementsAre(0.01, 0.01));
  EXPECT_EQ(building.drift.method, estimators::Method::kAuto);
  EXPECT_DOUBLE_EQ(building.conditioning.channels.at(0).m_per_s2_per_unit, 9.80665);
}

TEST(BuildingFile, NoBreakSpacesFromAWebPageAreSpaces) {
  EXPECT_EQ(parse(kHead + "name\u00a0=\u00a0\"B\"\n" + kWholeSensor).name, "B");
}

TEST(BuildingFile, LimitsHoldForTheBuildingOrByStory) {
  const BuildingFile building = parse(
      kHead + "[limits]\nwarning_drift_ratio = 0.002\ncritical_drift_ratio = [0.02, 0.004]\n" +
      kWholeSensor);
  EXPECT_THAT(building.limits.warning_drift_ratio, ElementsAre(0.002, 0.002));
  EXPECT_THAT(building.limits.critical_drift_ratio, ElementsAre(0.02, 0.004));
}

TEST(BuildingFile, EachAxisHasItsOwnDescription) {
  const BuildingFile building = parse(kHead + R"(floor_masses_kg = 1e5
[axis.x]
story_stiffness_n_per_m = [2e8, 1e8]
[[axis.y.modes]]
frequency_hz = 3
shape = [0.6, 1]
)" + kWholeSensor);
  EXPECT_THAT(building.model.floor_masses_kg, ElementsAre(1e5, 1e5));
  EXPECT_THAT(building.model.axes[0].story_stiffness_n_per_m, ElementsAre(2e8, 1e8));
  EXPECT_THAT(building.model.axes[1].modes.at(0).shape, ElementsAre(0.6, 1));
}

TEST(BuildingFile, ABearingBecomesADirectionInThePlan) {
  const auto direction_deg = [](const std::string& head, const char* azimuth) {
    const BuildingFile building = parse(head + kSensor + "units = \"g\"\nazimuth_deg = " + azimuth);
    return building.model.sensors.at(0).direction_rad * 180 / std::numbers::pi;
  };
  EXPECT_NEAR(direction_deg(kHead, "90"), 0, 1e-9);
  EXPECT_NEAR(direction_deg(kHead, "0"), 90, 1e-9);
  EXPECT_NEAR(direction_deg(kHead + "x_azimuth_deg = 30\n", "40"), -10, 1e-9);
}

TEST(BuildingFile, GainAndPolarityGiveTheScale) {
  const BuildingFile building =
      parse(kHead + kSensor + "axis = \"y\"\ngain_counts_per_m_per_s2 = 4e5\npolarity = -1\n");
  EXPECT_DOUBLE_EQ(building.conditioning.channels.at(0).m_per_s2_per_unit, -2.5e-6);
}

TEST(BuildingFile, VerticalChannelsFollowTheHorizontalOnes) {
  const BuildingFile building =
      parse(kHead + "[[sensor]]\nchannel = \"Z\"\nlevel = 0\naxis = \"z\"\nunits = \"g\"\n" +
            kWholeSensor);
  ASSERT_EQ(building.model.sensors.size(), 1);
  EXPECT_EQ(building.conditioning.channels.at(0).id, "R");
  EXPECT_TRUE(building.conditioning.channels.at(1).vertical);
}

std::string sensor(const std::string& channel, int level, const std::string& more) {
  return "[[sensor]]\nchannel = '" + channel + "'\nlevel = " + std::to_string(level) +
         "\nunits = 'g'\n" + more + "\n";
}

TEST(BuildingFile, VerticalSensorsAreInTheModelInTheOrderOfTheirChannels) {
  const BuildingFile building =
      parse(kHead + sensor("Z1", 1, "axis = 'z'\nposition_m = [-8, 2]") + kWholeSensor +
            sensor("Z0", 0, "axis = 'z'\nposition_m = [9, 3]"));
  EXPECT_THAT(building.model.vertical_sensors,
              ElementsAre(FieldsAre(1, -8, 2), FieldsAre(0, 9, 3)));
  EXPECT_EQ(building.conditioning.channels.at(1).id, "Z1");
  EXPECT_EQ(building.conditioning.channels.at(2).id, "Z0");
}

TEST(BuildingFile, ASystemHoldsForTheAxisOrByStoryAndOutlastsLearnedModes) {
  using enum estimators::StructuralSystem;
  EXPECT_TRUE(parse(kHead + kWholeSensor).model.axes[0].systems.empty());
  const BuildingFile building =
      parse(kHead + "[axis.x]\nsystem = 'Wall'\n[axis.y]\nsystem = ['isolation', 'steel-frame']\n" +
            kWholeSensor + "[[learned.x.modes]]\nfrequency_hz = 3\nshape = [0.6, 1]\n");
  EXPECT_THAT(building.model.axes[0].systems, ElementsAre(kWall, kWall));
  EXPECT_THAT(building.model.axes[1].systems, ElementsAre(kIsolation, kSteelFrame));
}

TEST(BuildingFile, ARemoteSensorMayBeTheGroundOfOneAxisBesideTheBuildingsOwnOfTheOther) {
  const BuildingFile building = parse(kHead + sensor("F", 0, "axis = 'x'\nremote = true") +
                                      sensor("G", 0, "axis = 'y'") + kWholeSensor);
  EXPECT_TRUE(building.model.sensors.at(0).remote);
  EXPECT_FALSE(building.model.sensors.at(1).remote);
}

std::string station(const char* units, const char* gain) {
  return std::string(R"(<FDSNStationXML><Network code="XX"><Station code="B">
<Channel code="HN1" locationCode="05" startDate="2020-01-01T00:00:00Z">
<Azimuth>180</Azimuth><Dip>0</Dip><Response><InstrumentSensitivity><Value>)") +
         gain + "</Value><InputUnits><Name>" + units + R"(</Name></InputUnits>
<OutputUnits><Name>COUNTS</Name></OutputUnits></InstrumentSensitivity></Response>
</Channel></Station></Network></FDSNStationXML>)";
}

TEST(BuildingFile, LiveItTakesThePresentEpochAndWarnsOfOneThatHasEnded) {
  const tests::ScratchFolder folder;
  const auto path = folder.write(
      "a.toml", kHead + "station_xml = 's.xml'\n[[sensor]]\nchannel = 'XX.B.05.HN1'\nlevel = 2\n");
  std::string future = station("M/S**2", "800000");
  future = future.substr(future.find("<Channel"));
  future.replace(future.find("2020"), 4, "2200");
  std::string present = station("M/S**2", "200000");
  present.insert(present.find("startDate"), R"(endDate="2200-01-01T00:00:00Z" )");
  folder.write("s.xml", present.substr(0, present.find("</Station>")) + future);
  const TimeNs time_ns = parse_time("2025-01-01T00:00:00Z").value();
  EXPECT_DOUBLE_EQ(read_building_file(path).conditioning.channels.at(0).m_per_s2_per_unit, 5e-6);
  EXPECT_FALSE(ended_epoch_warning(read_building_file(path), time_ns));

  folder.write("s.xml", present.replace(present.find("2200"), 4, "2021"));
  EXPECT_THAT(ended_epoch_warning(read_building_file(path), time_ns).value(),
              HasSubstr("ended at 2021"));
}

TEST(BuildingFile, AVerticalChannelThatStationXmlPointsDownIsTurnedUp) {
  const tests::ScratchFolder folder;
  const auto path = folder.write("a.toml", kHead + "station_xml = 's.xml'\n" + kWholeSensor +
                                               "[[sensor]]\nchannel = 'XX.B.05.HN1'\nlevel = 0\n");
  for (const auto& [dip, scale] : {std::pair("-90", 5e-6), {"90", -5e-6}}) {
    std::string xml = station("M/S**2", "200000");
    folder.write("s.xml", xml.replace(xml.find("0</Dip>"), 1, dip));
    EXPECT_DOUBLE_EQ(read_building_file(path).conditioning.channels.at(1).m_per_s2_per_unit, scale);
  }
}

TEST(BuildingFile, HeightsThatLookLikeFeetAreQuestioned) {
  EXPECT_THAT(story_height_warning({.model = {{14, 12, 12}}}).value(), HasSubstr("feet"));
  EXPECT_FALSE(story_height_warning({.model = {{9, 3.5}}}));
}

TEST(BuildingFile, StationXmlFillsInScaleAndDirectionAndCountsTowardsTheVersion) {
  const tests::ScratchFolder folder;
  const auto path = folder.write("a.toml", kHead + R"(station_xml = "s.xml"
[[sensor]]
channel = "XX.B.05.HN1"
level = 2
)");
  folder.write("s.xml", station("M/S**2", "200000"));
  const BuildingFile building = read_building_file(path);
  EXPECT_DOUBLE_EQ(building.conditioning.channels.at(0).m_per_s2_per_unit, 5e-6);
  EXPECT_DOUBLE_EQ(building.model.sensors.at(0).direction_rad, -std::numbers::pi / 2);

  folder.write("s.xml", station("M/S**2", "400000"));
  EXPECT_NE(read_building_file(path).version, building.version);
  folder.write("s.xml", station("M/S", "200000"));
  EXPECT_THAT([&] { read_building_file(path); },
              ThrowsMessage<std::invalid_argument>(AllOf(HasSubstr("a.toml:5"), HasSubstr("M/S"))));
}

TEST(BuildingFile, EachMistakeNamesItsLineAndARemedy) {
  struct Mistake {
    std::string text;
    int line;
    std::string remedy;
  };
  const std::vector<Mistake> mistakes = {
      {kHead + "[axis.x]\nperiod = 1\n" + kWholeSensor, 4, R"(did you mean "period_s")"},
      {kHead + "[axis.x]\nperiod_s = -1\n" + kWholeSensor, 4, "in seconds"},
      {kHead + "[axis.x]\nperiod_s = nan\n" + kWholeSensor, 4, "must be from"},
      {kHead + "[axis.x]\ndamping_ratios = [5]\n" + kWholeSensor, 4, "5% is 0.05"},
      {kHead + "[axis.x]\nstory_stiffness_n_per_m = 1e8\n" + kWholeSensor, 4, "floor_masses_kg"},
      {kHead + "[axis.x]\nsystem = 'walls'\n", 4, "concrete-frame, steel-frame, braced, wall"},
      {kHead + "[axis.x]\nsystem = ['wall']\n", 4, "one name for each story"},
      {kHead + "[axis.x]\nsystem = []\n", 4, "one name for each story"},
      {kHead + "[axis.x]\nsystem = 3\n", 4, "system"},
      {kHead + "[axis.x]\nsystem = 'isolation'\n", 4, "only one story"},
      {kHead + "[axis.x]\nsystem = ['basement', 'isolation']\n", 4, "what stands on them"},
      {kHead + kWholeSensor + "remote = true\n", 8, "level = 0"},
      {kHead + sensor("F", 0, "axis = 'z'\nremote = true"), 8, "horizontal"},
      {kHead + sensor("F", 0, "axis = 'x'\nremote = true\nposition_m = [1, 1]"), 9, "leave out"},
      {kHead + sensor("G", 0, "axis = 'x'") + sensor("F", 0, "azimuth_deg = 225\nremote = true"), 9,
       "only one of them is remote"},
      {kHead + "[axis.z]\n" + kWholeSensor, 3, "unknown key"},
      {kHead + "floor_masses_kg = [1e5]\n" + kWholeSensor, 3, "one for each story"},
      {kHead + "[limits]\nwarning_drift_ratio = 0.5\n" + kWholeSensor, 4, "0.5% is 0.005"},
      {kHead + "[limits]\ncritical_drift_ratio = 0.001\n" + kWholeSensor, 4, "warning lower"},
      {kHead + "[[sensor]]\nchannel = \"R\"\nlevel = 9\n", 5, "the building has 2 stories"},
      {kHead + kSensor + "axis = \"x\"\n", 3, "add units"},
      {kHead + kSensor + "units = \"g\"\n", 3, "add axis"},
      {kHead + kSensor + "axis = \"x\"\nunits = \"m/s\"\n", 7, "not those of an acceleration"},
      {kHead + kWholeSensor + kWholeSensor, 9, "earlier sensor"},
      {kHead + "plan_size_m = [20, 10]\n" + kWholeSensor + "position_m = [15, 0]\n", 9, "centre"},
      {kHead, 1, "add a [[sensor]]"},
      {"id = \"../a\"\n", 1, "name ="},
      {"id = \"a\"\nstory_heights_m = [400]\n", 2, "give metres"},
      {"", 1, "id is missing"},
      {"id = a\n", 1, "not valid TOML"}};
  for (const Mistake& mistake : mistakes) {
    EXPECT_THAT([&] { parse(mistake.text); },
                ThrowsMessage<std::invalid_argument>(
                    AllOf(StartsWith("a.toml:" + std::to_string(mistake.line) + ": "),
                          HasSubstr(mistake.remedy))))
        << mistake.text;
  }
}

}  // namespace
}  // namespace plumbline::server
