#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "ingest/formats/record_file.h"
#include "ingest/formats/table_file.h"
#include "ingest/miniseed/encode.h"
#include "plumbline/v1/inspection.pb.h"
#include "proto/messages.h"
#include "tests/support/files.h"
#include "tests/support/process.h"

namespace plumbline::tests {
namespace {

testing::AssertionResult holds(const std::string& text, const std::string& words) {
  if (text.find(words) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "no \"" << words << "\" in:\n" << text;
}

template <class Message>
Message run_for_json(std::vector<std::string> arguments) {
  arguments.emplace_back("--json");
  const Finished finished = run_plumbline(arguments);
  EXPECT_EQ(finished.exit_code, 0) << finished.err;
  Message message;
  from_json(finished.out, message);
  return message;
}

std::vector<std::string> notice_codes(const v1::BuildingCheck& check) {
  std::vector<std::string> codes;
  for (const v1::Notice& notice : check.notices()) codes.push_back(notice.code());
  return codes;
}

class FileCommands : public testing::Test {
 protected:
  // An accelerometer and a seismometer, in counts.
  std::string write_miniseed() const {
    const std::vector<ingest::SampleBlock> blocks = {
        {"XX.TOP..HN1", 1'700'000'000 * kSecondNs, 100, {100, -500, 200}},
        {"XX.TOP..HH1", 1'700'000'000 * kSecondNs, 100, {7, 8, 9}}};
    return folder_.write("record.bin", ingest::encode_miniseed(blocks));
  }

  std::string write_station_xml() const {
    std::string xml = R"(<FDSNStationXML><Network code="XX"><Station code="TOP">)";
    for (const auto& [code, unit] : {std::pair("HN1", "m/s**2"), std::pair("HH1", "m/s")}) {
      xml += fmt::format(R"(<Channel code="{}"><Azimuth>81</Azimuth><Dip>0</Dip><Response>
          <InstrumentSensitivity><Value>1000</Value><InputUnits><Name>{}</Name></InputUnits>
          <OutputUnits><Name>count</Name></OutputUnits></InstrumentSensitivity></Response></Channel>)",
                         code, unit);
    }
    return folder_.write("station.xml", xml + "</Station></Network></FDSNStationXML>");
  }

  ScratchFolder folder_;
  std::string csv_ =
      folder_.write("record.csv", "time_s;L0;L1;L3 (g)\n0;1;2;0,1\n0,01;-3;2;-0,5\n");
  std::string building_ = folder_.path() / "building.toml";
};

TEST_F(FileCommands, InspectListsChannelsInSiUnits) {
  const auto inspection = run_for_json<v1::Inspection>({"inspect", csv_});
  ASSERT_EQ(inspection.channels_size(), 3);
  EXPECT_EQ(inspection.channels(0).units(), "unstated");
  EXPECT_EQ(inspection.channels(0).peak(), 3);
  const v1::InspectedChannel& roof = inspection.channels(2);
  EXPECT_EQ(roof.id(), "L3");
  EXPECT_EQ(roof.sample_rate_hz(), 100);
  EXPECT_EQ(roof.sample_count(), 2);
  EXPECT_EQ(roof.units(), "m/s2");
  EXPECT_DOUBLE_EQ(roof.peak(), 0.5 * 9.80665);
  EXPECT_TRUE(holds(run_plumbline({"inspect", csv_}).out, "4.903325"));
}

TEST_F(FileCommands, InspectScalesCountsByStationXmlButNotThoseOfVelocity) {
  const auto inspection = run_for_json<v1::Inspection>(
      {"inspect", write_miniseed(), "--station-xml", write_station_xml()});
  ASSERT_EQ(inspection.channels_size(), 2);
  EXPECT_EQ(inspection.channels(0).units(), "counts");
  EXPECT_TRUE(holds(inspection.warnings(0), "measures velocity"));
  EXPECT_EQ(inspection.channels(1).peak(), 0.5);
  EXPECT_EQ(inspection.channels(1).azimuth_deg(), 81);
  EXPECT_EQ(run_for_json<v1::Inspection>({"inspect", write_station_xml()}).responses_size(), 2);
}

TEST_F(FileCommands, InspectNamesTheLineOfAFault) {
  const Finished finished =
      run_plumbline({"inspect", folder_.write("bad.csv", "t,a\n0,1\n0.01,NaN\n")});
  EXPECT_EQ(finished.exit_code, 2);
  EXPECT_TRUE(holds(finished.err, "bad.csv:3:"));
}

TEST_F(FileCommands, ADraftPassesCheckWhichSaysWhatTheSensorsAllow) {
  ASSERT_EQ(run_plumbline({"init", csv_, "--units", "gal", "--output", building_}).exit_code, 0);
  const auto check = run_for_json<v1::BuildingCheck>({"check", building_});
  EXPECT_EQ(check.story_count(), 3);
  ASSERT_EQ(check.axes_size(), 1);
  EXPECT_EQ(fmt::to_string(fmt::join(check.axes(0).measured_levels(), " ")), "0 1 3");
  EXPECT_EQ(fmt::to_string(fmt::join(check.axes(0).measured_stories(), " ")), "1");
  EXPECT_EQ(notice_codes(check),
            (std::vector<std::string>{"unconfirmed_guess", "assumed_period", "unmeasured_axis"}));
  EXPECT_TRUE(holds(run_plumbline({"init", csv_, "--output", building_}).err, "exists already"));
}

TEST_F(FileCommands, ADraftOffersTheSystemAndCheckShowsIt) {
  const std::string draft = run_plumbline({"init", csv_, "--units", "gal"}).out;
  const auto checked_with = [&](const std::string& system) {
    const std::string section = system.empty() ? "" : "[axis.x]\nsystem = " + system;
    return run_plumbline({"check", folder_.write("draft.toml", draft + section)}).out;
  };
  EXPECT_TRUE(holds(draft, "# system = \"wall\""));
  EXPECT_TRUE(holds(draft, "concrete-frame, steel-frame"));
  EXPECT_TRUE(holds(checked_with(""), "from the record"));
  EXPECT_TRUE(holds(checked_with("'braced'"), " braced\n"));
  EXPECT_TRUE(holds(checked_with("['basement', 'wall', 'wall']"), "basement (1), wall (2 to 3)"));
  const auto check = run_for_json<v1::BuildingCheck>({"check", folder_.path() / "draft.toml"});
  EXPECT_EQ(fmt::to_string(fmt::join(check.axes(0).systems(), " ")), "basement wall wall");
}

TEST_F(FileCommands, ADraftThatLacksUnitsIsRefusedUntilTheyAreFilledIn) {
  const Finished drafted = run_plumbline({"init", csv_});
  EXPECT_TRUE(holds(drafted.out, "# units =  # FILL IN"));
  const Finished checked = run_plumbline({"check", folder_.write("draft.toml", drafted.out)});
  EXPECT_EQ(checked.exit_code, 2);
  EXPECT_TRUE(holds(checked.err, "units"));
}

TEST_F(FileCommands, ADraftLeavesGainsToStationXmlAndLeavesVelocityOut) {
  ASSERT_EQ(run_plumbline({"init", write_miniseed(), write_station_xml(), "--stories", "4",
                           "--output", building_})
                .exit_code,
            0);
  std::string draft = read_file(building_);
  EXPECT_TRUE(holds(draft, "station_xml = \"station.xml\""));
  EXPECT_TRUE(holds(draft, "# Left out:"));
  draft.replace(draft.find("# level ="), 9, "level = 4");
  const auto check =
      run_for_json<v1::BuildingCheck>({"check", folder_.write("filled.toml", draft)});
  EXPECT_EQ(check.channel_count(), 1);
  EXPECT_EQ(check.axes(0).axis(), "x");
  EXPECT_EQ(notice_codes(check).at(1), "no_ground_sensor");
}

TEST_F(FileCommands, ADraftKeepsOddNamesAsText) {
  const std::string odd = folder_.write("odd.csv", "t,\"L1 \"\"a\"\"\\\n[x]\"\n0,1\n0.01,2\n");
  ASSERT_EQ(run_plumbline({"init", odd, "--units", "g", "--output", building_}).exit_code, 0);
  EXPECT_TRUE(holds(read_file(building_), R"(channel = "L1 \u0022a\u0022\u005C\u000A[x]")"));
}

// The Great Western Savings building in Berkeley, 4 January 2018 (USGS station 1103). Its basement
// sensors point against some of those above, and `init` takes all of that from the headers.
class Berkeley : public FileCommands {
 protected:
  // The agency's own displacement along `azimuth_deg`, averaged over some channels.
  std::vector<double> agency_m(const std::vector<std::string>& channels, double azimuth_deg) const {
    std::vector<double> mean;
    for (const std::string& name : channels) {
      const auto channel =
          ingest::read_record_file(data_ / ("1103." + name + "_d.smc")).other_channels.at(0);
      const std::vector<double>& values = channel.blocks.at(0).values;
      const double share =
          std::cos((*channel.azimuth_deg - azimuth_deg) * M_PI / 180) / channels.size();
      mean.resize(values.size());
      for (std::size_t index = 0; index < values.size(); ++index)
        mean[index] += share * values[index];
    }
    return mean;
  }

  std::filesystem::path data_ = optional_data("data/buildings/berkeley-great-western-2018");
};

TEST_F(Berkeley, DisplacementFromTheGroundPeaksWithinTenPercentOfTheAgencys) {
  SKIP_WITHOUT(data_);
  const std::string history = folder_.path() / "history.csv";
  std::vector<std::string> init = {"init", "--stories", "13", "--output", building_};
  std::vector<std::string> analyze = {"analyze", "--history", history, building_};
  for (const auto& entry : std::filesystem::directory_iterator(data_)) {
    init.push_back(entry.path());
    analyze.push_back(entry.path());
  }
  ASSERT_EQ(run_plumbline(init).exit_code, 0);
  const Finished analysed = run_plumbline(analyze);
  ASSERT_EQ(analysed.exit_code, 0) << analysed.err;

  struct Level {
    std::string column;
    double azimuth_deg;
    std::vector<std::string> above;
    std::vector<std::string> ground;
  };
  const ingest::TableFile table(history, {"time_s"});
  for (const Level& level : std::vector<Level>{
           {"x13_m", 81, {"HN3.NP.RE", "HN3.NP.RS", "HN3.NP.RW"}, {"HN3.NP.BE", "HN3.NP.BW"}},
           {"y13_m", 351, {"HN2.NP.RC", "HN2.NP.RE", "HN2.NP.RS"}, {"HN2.NP.BE", "HN2.NP.BW"}},
           {"y3_m", 351, {"HN2.NP.4E", "HN2.NP.4W"}, {"HN2.NP.BE", "HN2.NP.BW"}}}) {
    const std::vector<double> above = agency_m(level.above, level.azimuth_deg);
    const std::vector<double> ground = agency_m(level.ground, level.azimuth_deg);
    double agency = 0;
    for (std::size_t index = 0; index < above.size(); ++index) {
      agency = std::max(agency, std::abs(above[index] - ground[index]));
    }
    double ours = 0;
    const std::size_t column = table.column(level.column);
    for (const auto& row : table.rows()) ours = std::max(ours, std::abs(table.number(row, column)));
    EXPECT_NEAR(ours / agency, 1, 0.1) << level.column;
    fmt::print("{}: {:.3f} mm, the agency's {:.3f} mm\n", level.column, ours * 1e3, agency * 1e3);
  }
}

}  // namespace
}  // namespace plumbline::tests
