#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>
#include <fstream>

#include "base/wall_clock.h"
#include "tests/e2e/faults/short_quake.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;

class OnAFullDisk : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Faults, OnAFullDisk, testing::Values("room", "kill"),
                         [](const auto& ending) { return ending.param; });

TEST_P(OnAFullDisk, AlertsGoOnAndNothingIsAcknowledgedUntilItEnds) {
  const Scenario scenario(kShortQuake);
  const WebhookReceiver receiver;
  RunningServer server({"--building", scenario.building, "--webhook", receiver.url()});
  ASSERT_EQ(send_seconds(server, scenario, 0, 2), 2);
  const auto allow_files_of = [&](rlim_t bytes) {
    const rlimit limit = {bytes, RLIM_INFINITY};
    ASSERT_EQ(prlimit(server.id(), RLIMIT_FSIZE, &limit, nullptr), 0);
  };
  allow_files_of(0);
  EXPECT_EQ(send_seconds(server, scenario, 2, 3), 0);
  Process sender(scenario.replay_command(server.grpc()));
  EXPECT_TRUE(got_critical(receiver));
  EXPECT_TRUE(eventually([&] {
    return std::ranges::count(received(receiver, v1::ALERT_KIND_SYSTEM), "system-disk",
                              &v1::Alert::id) > 0;
  }));
  EXPECT_TRUE(sender.running());
  if (GetParam() == "room") {
    allow_files_of(RLIM_INFINITY);
  } else {
    server.stop(SIGKILL);
    server.start();
  }
  EXPECT_EQ(sender.wait(), 0) << sender.err();
  EXPECT_THAT(sender.err(), testing::Not(HasSubstr("older than")));
  EXPECT_EQ(first_story_drift(final_events(server).at(0).assessment()),
            first_story_drift(scenario.analyze()));
}

TEST(Faults, TwoDamagedCopiesOfAStateLeaveTheBuildingMonitoredButUnknownUntilAReset) {
  const Scenario scenario({"--pga-g", "0"});
  const TimeNs start_ns = wall_clock_ns() / kSecondNs * kSecondNs;
  RunningServer server({"--building", scenario.building});
  server.stop(SIGTERM);
  for (const char* copy : {"hotel.state", "hotel.state.copy"}) {
    std::ofstream(server.data_dir() / "buildings" / copy) << "\xff\xff";
  }
  server.start();
  server.stop(SIGKILL);
  server.start();
  ASSERT_EQ(send_seconds(server, scenario, 0, 10, 1, start_ns), 10);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_THAT(state_of(server).verdict_reason(), HasSubstr("checkpoint"));
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_SYSTEM),
              testing::Contains(testing::Property(&v1::Alert::id, "hotel-checkpoint")));
  ASSERT_EQ(server.ask({"reset", "hotel", "--name", "An engineer"}).exit_code, 0);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_NORMAL);
}

TEST(Faults, AnArchiveThatCannotBeReadBackLeavesTheServerUpAndItsBuildingUnknownUntilAReset) {
  const Scenario scenario({"--pga-g", "0"});
  const TimeNs start_ns = wall_clock_ns() / kSecondNs * kSecondNs;
  RunningServer server({"--building", scenario.building});
  ASSERT_EQ(send_seconds(server, scenario, 0, 10, 1, start_ns), 10);
  server.stop(SIGTERM);
  const std::filesystem::path codes = server.data_dir() / "archive/hotel/channel-codes.txt";
  const std::string sound = read_file(codes);
  std::ofstream(codes) << "plumbline channel codes 99\n";  // Mere damage would be mended.
  server.start();
  ASSERT_TRUE(eventually([&] { return !alerts_of(server, v1::ALERT_KIND_SYSTEM).empty(); }));
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_SYSTEM),
              testing::Contains(testing::Property(&v1::Alert::id, "hotel-checkpoint")));
  // A changed file is warmed up from the archive too.
  std::ofstream(scenario.building, std::ios::app) << "[limits]\nwarning_drift_ratio = 0.004\n";
  server.signal(SIGHUP);
  ASSERT_TRUE(eventually([&] { return server.log().find("reloaded") != std::string::npos; }));
  EXPECT_THAT(server.log(), testing::Not(HasSubstr("not reloaded")));

  std::ofstream(codes) << sound;
  server.stop(SIGTERM);
  server.start();
  ASSERT_EQ(send_seconds(server, scenario, 10, 20, 1, start_ns), 10);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_THAT(state_of(server).verdict_reason(), HasSubstr("archive/hotel"));
  ASSERT_EQ(server.ask({"reset", "hotel", "--name", "An engineer"}).exit_code, 0);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_NORMAL);
}

}  // namespace
}  // namespace plumbline::tests
