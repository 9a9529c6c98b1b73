#include <gmock/gmock.h>

#include "tests/support/scenario.h"

namespace plumbline::tests {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

TEST(Analyze, PrintsATableAndWritesEachLevelsDisplacement) {
  const Scenario scenario({"--pga-g", "0.5"});
  const auto history = scenario.folder.path() / "history.csv";
  const Finished done =
      run_plumbline({"analyze", scenario.building, scenario.record, "--history", history});
  ASSERT_EQ(done.exit_code, 0) << done.err;
  EXPECT_THAT(done.out, AllOf(StartsWith("hotel: CRITICAL"), HasSubstr("Peak drift (90% band)")));
  const std::string csv = read_file(history);
  EXPECT_THAT(csv, StartsWith("time_s,x1_m,x2_m,x3_m,x4_m,x5_m\n0,"));
  EXPECT_EQ(std::ranges::count(csv, '\n'), std::ranges::count(read_file(scenario.record), '\n'));
}

TEST(Analyze, GivesTheSameResultOnAnyNumberOfThreads) {
  const Scenario scenario({"--pga-g", "0.4", "--weak-story", "2", "--duration-s", "8"});
  // `particle` is the one method that spreads its work over threads.
  const auto result_on = [&](const std::string& threads) {
    return scenario.analyze({"--method", "particle", "--threads", threads}).SerializeAsString();
  };
  EXPECT_EQ(result_on("1"), result_on("3"));
}

TEST(Analyze, BadInputGetsAnErrorThatNamesTheCause) {
  const ScratchFolder folder;
  const std::string building = folder.write("hotel.toml", example_building());
  const auto error_for = [&](const std::string& record, std::vector<std::string> more = {}) {
    more.insert(more.begin(), {"analyze", building, folder.write("r.csv", record)});
    const Finished done = run_plumbline(more);
    EXPECT_EQ(done.exit_code, 2) << done.err;
    EXPECT_EQ(done.out, "");
    return done.err;
  };
  const std::string good = "time_s,L0,L1,L3,L5\n0,0,0,0,0\n0.01,0,0,0,0\n";
  EXPECT_THAT(error_for(""), AllOf(HasSubstr("r.csv"), HasSubstr("empty")));
  EXPECT_THAT(error_for(good + "0.02,0,NaN,0,0\n"), AllOf(HasSubstr("r.csv:4"), HasSubstr("NaN")));
  EXPECT_THAT(error_for("time_s,L0,L1,L3\n0,0,0,0\n0.01,0,0,0\n"),
              AllOf(HasSubstr("\"L5\""), HasSubstr("--allow-missing")));
  EXPECT_THAT(error_for(good, {"--method", "partical"}), HasSubstr("did you mean \"particle\""));
}

TEST(Analyze, UnitsThatTheRecordStatesAreBelieved) {
  const Scenario scenario({"--pga-g", "0.1", "--duration-s", "8"});
  const double in_metres = first_story_drift(scenario.analyze({"--method", "interpolation"}));
  const std::string rows = read_file(scenario.record);
  scenario.folder.write("record.csv", "time_s,L0 (cm/s2),L1 (cm/s2),L3 (cm/s2),L5 (cm/s2)" +
                                          rows.substr(rows.find('\n')));
  EXPECT_NEAR(first_story_drift(scenario.analyze({"--method", "interpolation"})), in_metres / 100,
              in_metres / 2000);
}

TEST(Program, AMistypedCommandGetsTheRightOneSuggested) {
  const Finished done = run_plumbline({"analyse", "hotel.toml"});
  EXPECT_EQ(done.exit_code, 2);
  EXPECT_THAT(done.err, HasSubstr("did you mean \"analyze\""));
}

TEST(Program, EveryCommandHasHelpWithAnExample) {
  for (const server::Command& command : server::all_commands()) {
    const Finished done = run_plumbline({command.name, "--help"});
    EXPECT_EQ(done.exit_code, 0);
    EXPECT_THAT(done.out, HasSubstr("Example:\n  plumbline " + command.name));
  }
}

}  // namespace
}  // namespace plumbline::tests
