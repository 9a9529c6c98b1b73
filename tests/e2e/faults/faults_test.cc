#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <csignal>
#include <fstream>

#include "db/descriptor.h"
#include "plumbline/v1/ingest_service.pb.h"
#include "server/cli/records.h"
#include "server/monitor/block_message.h"
#include "server/pipeline/record_analysis.h"
#include "tests/e2e/faults/short_quake.h"
#include "tests/support/postgres.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;

// Sends the seconds [from, to) of the record, once and without ending it. Returns how many of those
// were acknowledged as stored.
int send_seconds(const RunningServer& server, const Scenario& scenario, int from, int to,
                 double scale = 1) {
  const auto record = server::load_records({scenario.building, {scenario.record}});
  const server::Client client({.address = server.grpc()});
  const auto stream = client.open("plumbline.v1.IngestService.StreamSamples");
  int stored = 0;
  for (int second = from; second < to; ++second) {
    v1::StreamSamplesRequest request;
    request.set_building(record.building.id);
    for (const ingest::SampleBlock& whole : record.blocks) {
      ingest::SampleBlock block =
          ingest::slice(whole, second * ingest::kSecondNs, (second + 1) * ingest::kSecondNs);
      block.start_ns += *ingest::parse_time("2026-03-01T04:05:00Z");
      for (double& value : block.values) value *= scale;
      *request.add_blocks() = server::to_message(block);
    }
    v1::StreamSamplesResponse response;
    EXPECT_TRUE(stream->write(request) && stream->read(response));
    stored += response.stored() ? 1 : 0;
  }
  return stored;
}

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

TEST(Faults, AFullDiskStopsAcknowledgementsButNotAlerts) {
  const Scenario scenario(kShortQuake);
  const WebhookReceiver receiver;
  const RunningServer server({"--building", scenario.building, "--webhook", receiver.url()});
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
  allow_files_of(RLIM_INFINITY);
  EXPECT_EQ(sender.wait(), 0) << sender.err();
  EXPECT_EQ(first_story_drift(final_events(server).at(0).assessment()),
            first_story_drift(scenario.analyze()));
}

TEST(Faults, SilenceInMidShakeIsUnknownUntilTheLinkFillsItIn) {
  const Scenario scenario({"--pga-g", "0.03"});
  const RunningServer server({"--building", scenario.building, "--config",
                              scenario.folder.write("server.toml", "stale_after_s = 2")});
  ASSERT_EQ(send_seconds(server, scenario, 0, 15), 15);
  ASSERT_TRUE(
      eventually([&] { return !alerts_of(server, v1::ALERT_KIND_UNKNOWN_VERDICT).empty(); }));
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_SENSOR).at(0).summary(),
              HasSubstr("No new samples"));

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

TEST(Faults, ADamagedCheckpointLeavesItsBuildingMonitoredButUnknownUntilAReset) {
  const Scenario scenario({"--pga-g", "0"});
  RunningServer server({"--building", scenario.building});
  server.stop(SIGTERM);
  std::ofstream(server.data_dir() / "buildings/hotel.checkpoint") << "\xff\xff";
  server.start();
  server.stop(SIGKILL);
  server.start();
  ASSERT_EQ(send_seconds(server, scenario, 0, 10), 10);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_THAT(state_of(server).verdict_reason(), HasSubstr("checkpoint"));
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_SYSTEM),
              testing::Contains(testing::Property(&v1::Alert::id, "hotel-checkpoint")));
  ASSERT_EQ(server.ask({"reset", "hotel", "--name", "An engineer"}).exit_code, 0);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_NORMAL);
}

TEST(Faults, AnArchiveThatCannotBeReadBackLeavesTheServerUpAndItsBuildingUnknownUntilAReset) {
  const Scenario scenario({"--pga-g", "0"});
  RunningServer server({"--building", scenario.building});
  ASSERT_EQ(send_seconds(server, scenario, 0, 10), 10);
  server.stop(SIGTERM);
  const std::filesystem::path codes = server.data_dir() / "archive/hotel/channel-codes.txt";
  const std::string sound = read_file(codes);
  server.start();
  ASSERT_EQ(send_seconds(server, scenario, 10, 11), 1);
  std::ofstream(codes) << "damaged";
  std::ofstream(scenario.building, std::ios::app) << "[limits]\nwarning_drift_ratio = 0.004\n";
  server.signal(SIGHUP);
  ASSERT_TRUE(eventually([&] { return !alerts_of(server, v1::ALERT_KIND_SYSTEM).empty(); }));
  EXPECT_EQ(alerts_of(server, v1::ALERT_KIND_SYSTEM).back().id(), "hotel-checkpoint");

  std::ofstream(codes) << sound;
  server.stop(SIGTERM);
  server.start();
  ASSERT_EQ(send_seconds(server, scenario, 11, 20), 9);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_THAT(state_of(server).verdict_reason(), HasSubstr("channel-codes.txt"));
  ASSERT_EQ(server.ask({"reset", "hotel", "--name", "An engineer"}).exit_code, 0);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_NORMAL);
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
  const db::Descriptor full(open(pipe.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC));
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
