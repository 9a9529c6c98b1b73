#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <csignal>

#include "base/descriptor.h"
#include "tests/e2e/faults/short_quake.h"
#include "tests/support/postgres.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;

TEST(Faults, AnEventSurvivesAStopAndAKillWithItsAlertUndelivered) {
  const Scenario scenario(kShortQuake);
  WebhookReceiver receiver;
  receiver.answer_with(503);
  RunningServer server({"--building", scenario.building, "--webhook", receiver.url()});
  const Finished second =
      run_plumbline({"serve", "--building", scenario.building, "--data-dir", server.data_dir(),
                     "--grpc=127.0.0.1:0", "--http=127.0.0.1:0"});
  EXPECT_EQ(second.exit_code, 1);
  EXPECT_THAT(second.err, HasSubstr(server.data_dir().string()));

  ASSERT_EQ(send_seconds(server, scenario, 0, 7), 7);
  EXPECT_EQ(server.stop(SIGTERM), 0);
  server.start();
  ASSERT_EQ(send_seconds(server, scenario, 7, 14), 7);
  ASSERT_TRUE(eventually([&] { return !receiver.requests().empty(); }));
  server.stop(SIGKILL);
  receiver.answer_with(200);
  server.start();
  EXPECT_TRUE(got_critical(receiver));
  EXPECT_THAT(server.ask(scenario.replay()).out, HasSubstr("already held 5600"));
  const std::vector<v1::Event> events = final_events(server);
  ASSERT_EQ(events.size(), 1);
  EXPECT_EQ(first_story_drift(events[0].assessment()), first_story_drift(scenario.analyze()));
}

TEST(Faults, TenMinutesWithAHungDatabaseCostNothing) {
  const Scenario scenario({"--pga-g", "0.5", "--lead-in-s", "300", "--tail-s", "300"});
  const WebhookReceiver receiver;
  const RunningServer server({"--building", scenario.building, "--webhook", receiver.url()});
  signal_cluster(server.data_dir(), SIGSTOP);
  std::vector<std::string> replay = scenario.replay();
  replay.insert(replay.end(), {"--packet-s", "2"});
  EXPECT_EQ(server.ask(replay).exit_code, 0);
  EXPECT_TRUE(got_critical(receiver));
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(to_time_ns(state_of(server).last_sample_time()), *parse_time("2026-03-01T04:15:20Z"));
  signal_cluster(server.data_dir(), SIGCONT);
  EXPECT_EQ(final_events(server).size(), 1);
  EXPECT_TRUE(eventually([&] {
    return psql(database_url(server.data_dir()),
                "SELECT count(*) FROM plumbline_views.alerts WHERE kind = 'drift'") == "1";
  }));
}

TEST(Faults, WithNoDatabaseAtAllAlertsStillGoOutAndSaySo) {
  const Scenario scenario(kShortQuake);
  const WebhookReceiver receiver;
  const RunningServer server({"--building", scenario.building, "--webhook", receiver.url(),
                              "--database",
                              "postgresql:///x?host=" + scenario.folder.path().string()});
  EXPECT_EQ(server.ask(scenario.replay()).exit_code, 0);
  EXPECT_TRUE(got_critical(receiver));
  EXPECT_TRUE(eventually([&] { return !received(receiver, v1::ALERT_KIND_SYSTEM).empty(); }));
  EXPECT_THAT(server.ask({"events"}).err, HasSubstr("database"));
}

TEST(Faults, SilenceInMidShakeIsUnknownUntilTheLinkFillsItIn) {
  const Scenario scenario({"--pga-g", "0.03"});
  const RunningServer server({"--building", scenario.building, "--config",
                              scenario.folder.write("server.toml", "stale_after_s = 2")});
  ASSERT_EQ(send_seconds(server, scenario, 0, 15), 15);
  ASSERT_TRUE(
      eventually([&] { return !alerts_of(server, v1::ALERT_KIND_UNKNOWN_VERDICT).empty(); }));
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_THAT(
      alerts_of(server, v1::ALERT_KIND_SENSOR),
      testing::Contains(testing::Property(&v1::Alert::summary, HasSubstr("No new samples"))));

  ASSERT_EQ(server.ask(scenario.replay()).exit_code, 0);
  const std::vector<v1::Event> events = final_events(server);
  ASSERT_EQ(events.size(), 1);
  EXPECT_EQ(events[0].assessment().verdict(), v1::VERDICT_NORMAL);
  EXPECT_TRUE(alerts_of(server, v1::ALERT_KIND_UNKNOWN_VERDICT).at(0).final_estimate());
}

TEST(Faults, ADeadSensorRaisesItsOwnAlertAndAbsurdSamplesTouchNoOtherBuilding) {
  std::vector<std::string> options = kShortQuake;
  options.insert(options.end(), {"--fail-sensor", "L3@7"});
  const Scenario scenario(options);
  const Scenario other(kShortQuake, example_building("other"));
  const RunningServer server({"--building", scenario.building, other.building});
  send_seconds(server, other, 0, 30, 1e13);
  ASSERT_EQ(server.ask(scenario.replay()).exit_code, 0);
  ASSERT_TRUE(eventually([&] { return !state_of(server).event().assessment().provisional(); }));
  EXPECT_EQ(first_story_drift(state_of(server).event().assessment()),
            first_story_drift(scenario.analyze()));
  EXPECT_NE(state_of(server, "other").verdict(), v1::VERDICT_NORMAL);
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_SENSOR),
              testing::Contains(testing::Property(&v1::Alert::id, "hotel-sensor-L3")));
}

TEST(Faults, AChannelThatArrivesAfterTheEventStillCountsInTheFinalResult) {
  const Scenario scenario(kShortQuake);
  const RunningServer server({"--building", scenario.building});
  std::string rows = read_file(scenario.record);
  std::vector<std::string> partial = scenario.replay();
  partial[2] = scenario.folder.write("partial.csv", rows.replace(rows.find("L1"), 2, "XX"));
  partial.emplace_back("--allow-missing");
  ASSERT_EQ(server.ask(partial).exit_code, 0);
  const auto is_measured = [&] {
    return final_events(server).back().assessment().axes(0).stories(0).measured();
  };
  EXPECT_FALSE(is_measured());
  ASSERT_EQ(server.ask(scenario.replay()).exit_code, 0);
  EXPECT_TRUE(eventually(is_measured));
  EXPECT_EQ(final_events(server).size(), 1);
}

TEST(Faults, AnEarthquakeThatOnlyABackfillShowsIsFoundAlertedAndAssessed) {
  const Scenario scenario({"--pga-g", "0.9", "--duration-s", "8", "--tail-s", "70"});
  const double drift = first_story_drift(scenario.analyze());
  for (const int resumed_s : {75, 21}) {  // After the shaking, and in its tail.
    const WebhookReceiver receiver;
    RunningServer server({"--building", scenario.building, "--webhook", receiver.url()});
    send_seconds(server, scenario, 0, 4);
    send_seconds(server, scenario, resumed_s, 88);
    send_seconds(server, scenario, 4, resumed_s);
    server.stop(SIGKILL);
    server.start();
    EXPECT_TRUE(got_critical(receiver)) << server.log();
    EXPECT_TRUE(eventually([&] {
      return std::abs(first_story_drift(final_events(server).at(0).assessment()) / drift - 1) <
             0.02;
    }));
    EXPECT_EQ(final_events(server).size(), 1);
  }
}

TEST(Faults, SamplesThatAreAllTooOldLeaveTheBuildingUnknown) {
  const Scenario scenario({"--pga-g", "0", "--tail-s", "600"});
  const RunningServer server({"--building", scenario.building, "--config",
                              scenario.folder.write("server.toml", "stale_after_s = 2")});
  send_seconds(server, scenario, 600, 610);
  int second = 0;
  EXPECT_TRUE(eventually([&] {
    send_seconds(server, scenario, second, second + 1);
    return ++second >= 590 || state_of(server).stale();
  }));
  EXPECT_LT(second, 590);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN);
}

TEST(Faults, ABuildingThatNeverSendsRaisesAnAlert) {
  const ScratchFolder folder;
  const RunningServer server({"--building", folder.write("b.toml", example_building()), "--config",
                              folder.write("server.toml", "stale_after_s = 1")});
  EXPECT_TRUE(eventually([&] { return !alerts_of(server, v1::ALERT_KIND_SENSOR).empty(); }));
}

TEST(Faults, ALogThatNobodyReadsHoldsUpNoAlert) {
  const Scenario scenario(kShortQuake);
  const WebhookReceiver receiver;
  const std::string pipe = scenario.folder.path() / "log";
  ASSERT_EQ(mkfifo(pipe.c_str(), S_IRWXU), 0);
  const Descriptor full(open(pipe.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC));
  while (write(full.number(), "x", 1) == 1) {
  }
  const std::string address = "127.0.0.1:" + std::to_string(free_port());
  const Process server({"sh", "-c", R"(log=$1; shift; exec "$@" 2>"$log")", "sh", pipe,
                        program_path(), "serve", "--building", scenario.building, "--data-dir",
                        scenario.folder.path() / "data", "--grpc", address, "--http=127.0.0.1:0",
                        "--webhook", receiver.url(), "--database",
                        "postgresql:///x?host=" + scenario.folder.path().string()});
  EXPECT_EQ(run(scenario.replay_command(address)).exit_code, 0);
  EXPECT_TRUE(got_critical(receiver));
}

}  // namespace
}  // namespace plumbline::tests
