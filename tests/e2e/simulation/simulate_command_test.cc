#include <algorithm>
#include <cmath>
#include <sstream>

#include <gtest/gtest.h>

#include "plumbline/v1/simulation.pb.h"
#include "proto/messages.h"
#include "tests/support/files.h"
#include "tests/support/process.h"

namespace plumbline::tests {
namespace {

constexpr std::string_view kBuilding = R"(id = "office"
story_heights_m = [4, 3.5, 3.5]
[axis.x]
period_s = 0.5
[[sensor]]
channel = "ground"
level = 0
axis = "x"
units = "g"
[[sensor]]
channel = "roof"
level = 3
axis = "x"
units = "m/s2"
)";

class SimulateCommand : public testing::Test {
 protected:
  Finished simulate(std::vector<std::string> options) const {
    options.insert(options.begin(), {"simulate", building_, "--output", record_});
    return run_plumbline(options);
  }

  std::vector<double> column(int index) const {
    std::istringstream text(read_file(record_));
    std::string line;
    std::getline(text, line);
    std::vector<double> values;
    while (std::getline(text, line)) {
      std::istringstream cells(line);
      std::string cell;
      for (int i = 0; i <= index; ++i) std::getline(cells, cell, ',');
      values.push_back(std::stod(cell));
    }
    return values;
  }

  ScratchFolder folder_;
  std::string building_ = folder_.write("office.toml", kBuilding);
  std::string record_ = folder_.path() / "record.csv";
};

TEST_F(SimulateCommand, WritesEachChannelInItsOwnUnitsWithTheTruth) {
  const std::string truth_file = folder_.path() / "truth.json";
  const Finished done =
      simulate({"--pga-g", "0.5", "--weak-story", "2", "--truth", truth_file, "--json"});
  ASSERT_EQ(done.exit_code, 0) << done.err;
  EXPECT_TRUE(read_file(record_).starts_with("time_s,ground,roof\n"));
  const auto [least, most] = std::ranges::minmax(column(1));
  EXPECT_NEAR(std::max(-least, most), 0.5, 0.01);

  EXPECT_EQ(done.out, read_file(truth_file));
  v1::SimulationTruth truth;
  from_json(done.out, truth);
  EXPECT_EQ(truth.model(), "hysteretic");
  EXPECT_GT(truth.axes(0).stories(1).peak_drift_ratio(),
            truth.axes(0).stories(0).peak_drift_ratio());
}

TEST_F(SimulateCommand, AFailedSensorIsStuckFromThenOn) {
  ASSERT_EQ(simulate({"--fail-sensor", "roof@15"}).exit_code, 0);
  const auto roof = column(2);
  EXPECT_NE(roof[1499], roof[1500]);
  EXPECT_EQ(std::count(roof.begin() + 1500, roof.end(), roof[1500]), roof.size() - 1500);
}

TEST_F(SimulateCommand, BadOptionsAreNamedAndNothingIsWritten) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"--model", "plastic"}, "linear or hysteretic"},
      {{"--weak-story", "4"}, "from 1 to 3"},
      {{"--pga-g", "50"}, "peak ground acceleration"},
      {{"--fail-sensor", "attic@3"}, "ground, roof"},
      {{"--fail-sensor", "roof"}, "CHANNEL@SECONDS"},
      {{"--fail-sensor", "roof@500"}, "outside the record"},
      {{"--truth", building_}, "overwritten"}};
  for (const auto& [options, expected] : cases) {
    const Finished done = simulate(options);
    EXPECT_EQ(done.exit_code, 2) << expected;
    EXPECT_NE(done.err.find(expected), std::string::npos) << done.err;
  }
  EXPECT_FALSE(std::filesystem::exists(record_));
}

}  // namespace
}  // namespace plumbline::tests
