// What each released version stored must open whole. make_sample.sh says what a sample holds.

#include <gmock/gmock.h>
#include <google/protobuf/util/message_differencer.h>

#include <set>

#include "base/version.h"
#include "plumbline/v1/survey_service.pb.h"
#include "plumbline/v1/timeline.pb.h"
#include "tests/support/scenario.h"
#include "tests/support/webhook_receiver.h"

namespace plumbline::tests {
namespace {

namespace fs = std::filesystem;

fs::path samples() {
  return source_root() / "tests/e2e/upgrade/samples";
}

// Later versions may add fields, but must keep every one that was there.
void expect_kept(const google::protobuf::Message& before, const google::protobuf::Message& now) {
  google::protobuf::util::MessageDifferencer differencer;
  differencer.set_scope(google::protobuf::util::MessageDifferencer::PARTIAL);
  std::string differences;
  differencer.ReportDifferencesToString(&differences);
  EXPECT_TRUE(differencer.Compare(before, now)) << differences;
}

void expect_events(const RunningServer& server, const fs::path& expected) {
  v1::ListEventsResponse before;
  from_json(read_file(expected / "events.json"), before);
  ASSERT_EQ(before.events_size(), 2);
  const std::vector<v1::Event> events = final_events(server, 2);
  ASSERT_EQ(events.size(), 2);
  const ScratchFolder exports;
  for (int i = 0; i < 2; ++i) {
    expect_kept(before.events(i), events[i]);
    const std::string name = events[i].id() + ".mseed";
    server.ask({"events", "export", events[i].id(), "--format=miniseed", "--output",
                exports.path() / name});
    EXPECT_TRUE(read_file(exports.path() / name) == read_file(expected / name)) << name;
    v1::GetHistoryRequest request;
    request.set_event(events[i].id());
    EXPECT_GT(call<v1::History>(server, "MonitorService.GetHistory", request).axes_size(), 0);
  }
}

void expect_alerts(const RunningServer& server, const WebhookReceiver& receiver) {
  const std::vector<v1::Alert> alerts = alerts_of(server, v1::ALERT_KIND_DRIFT);
  ASSERT_EQ(alerts.size(), 2);
  EXPECT_EQ(alerts[1].acknowledgement().name(), "Duty engineer");
  EXPECT_TRUE(eventually([&] {
    std::set<std::string> delivered;
    for (const std::string& body : receiver.accepted()) {
      v1::Alert alert;
      from_json(body, alert);
      if (alert.final_estimate()) delivered.insert(alert.id());
    }
    return delivered.contains(alerts[0].id()) && delivered.contains(alerts[1].id());
  }));
}

void expect_timeline(const RunningServer& server, const fs::path& expected) {
  const auto timeline = parse<v1::Timeline>(server.ask({"timeline", "hotel", "--json"}));
  std::multiset<std::string> kinds;
  std::set<std::string> critical_events;
  for (const v1::TimelineEntry& entry : timeline.entries()) {
    kinds.insert(entry.kind() + (entry.name().empty() ? "" : " by " + entry.name()));
    if (entry.verdict() == v1::VERDICT_CRITICAL) critical_events.insert(entry.event());
    EXPECT_THAT(entry.summary(), testing::Not(testing::HasSubstr("cannot be read")));
  }
  EXPECT_EQ(kinds.count("event"), 2);
  EXPECT_EQ(critical_events.size(), 2);
  EXPECT_THAT(kinds, testing::IsSupersetOf(
                         {"alert", "acknowledgement by Duty engineer", "survey", "file"}));
  EXPECT_TRUE(state_of(server).has_inspection());
  if (!fs::exists(expected / "timeline.json")) return;  // Before version 0.3.0.
  v1::Timeline before;
  from_json(read_file(expected / "timeline.json"), before);
  EXPECT_THAT(before.entries(), testing::SizeIs(testing::Gt(10)));
  for (v1::TimelineEntry& entry : *before.mutable_entries()) {
    const auto now = std::ranges::find(timeline.entries(), entry.id(), &v1::TimelineEntry::id);
    ASSERT_NE(now, timeline.entries().end()) << entry.summary();
    entry.clear_summary();  // Its wording may improve.
    expect_kept(entry, *now);
    if (!entry.act().has_photograph()) continue;
    const fs::path saved = expected / "saved.png";
    server.ask({"inspections", "photograph", "hotel", entry.act().photograph().sha256(), "--output",
                saved});
    EXPECT_TRUE(read_file(saved) == read_file(expected / "photograph.png"));
  }
  EXPECT_EQ(state_of(server).placard().kind(), v1::PLACARD_KIND_RESTRICTED_USE);
  EXPECT_NE(state_of(server).placard().reopened_by(), "");
}

void expect_tokens(const RunningServer& server, const fs::path& tokens) {
  if (!fs::exists(tokens)) return;  // Before version 0.4.0.
  EXPECT_EQ(server.ask({"status", "hotel", "--token-file", tokens / "limited"}).exit_code, 0);
  EXPECT_THAT(server.ask({"status", "hotel", "--token-file", tokens / "revoked"}).err,
              testing::HasSubstr("revoked"));
  EXPECT_THAT(run_plumbline({"tokens", "list", "--data-dir", server.data_dir()}).out,
              testing::ContainsRegex("limited +inspect +hotel .*2200-01-01"));
}

// The cluster always comes from the backup's dump, since one is large and tied to its PostgreSQL.
void start_from(const fs::path& unpacked, bool as_killed, RunningServer& server) {
  const Finished restored =
      run_plumbline({"restore", unpacked / "backup", "--data-dir", server.data_dir()});
  ASSERT_EQ(restored.exit_code, 0) << restored.err;
  if (as_killed) {
    fs::rename(server.data_dir() / "database", unpacked / "data/database");
    fs::remove_all(server.data_dir());
    fs::rename(unpacked / "data", server.data_dir());
  }
  server.start();
}

void expect_whole(const fs::path& sample, bool as_killed) {
  SCOPED_TRACE(sample.filename());
  const ScratchFolder folder;
  const fs::path& unpacked = folder.path();
  ASSERT_EQ(run({"tar", "-xf", sample, "-C", unpacked}).exit_code, 0);
  const WebhookReceiver receiver;
  RunningServer server({"--building", unpacked / "building.toml", "--webhook", receiver.url(),
                        "--config", folder.write("server.toml", "api.require_tokens = true")},
                       false);
  start_from(unpacked, as_killed, server);
  const std::string token = read_file(unpacked / "token");
  setenv("PLUMBLINE_TOKEN", token.substr(0, token.find('\n')).c_str(), 1);
  expect_events(server, unpacked / "expected");
  expect_alerts(server, receiver);
  expect_tokens(server, unpacked / "tokens");
  v1::ListSurveysResponse surveys;
  from_json(read_file(unpacked / "expected/surveys.json"), surveys);
  expect_kept(surveys, parse<v1::ListSurveysResponse>(server.ask({"survey", "list", "--json"})));
  expect_timeline(server, unpacked / "expected");
  const v1::BuildingState state = state_of(server);
  EXPECT_EQ(state.verdict(), v1::VERDICT_CRITICAL);
  EXPECT_GT(state.stiffness_size(), 0);
  EXPECT_EQ(state.surveyed_drift().verdict(), v1::VERDICT_WARNING);
  unsetenv("PLUMBLINE_TOKEN");
}

void expect_open_event_to_go_on(const fs::path& sample, bool as_killed) {
  SCOPED_TRACE(sample.filename().string() + (as_killed ? ", data folder" : ", backup"));
  const ScratchFolder folder;
  const fs::path building = folder.path() / "building.toml";
  const fs::path record = folder.path() / "record.csv";
  ASSERT_EQ(run({"tar", "-xf", sample, "-C", folder.path()}).exit_code, 0);
  const WebhookReceiver receiver;
  RunningServer server({"--building", building, "--webhook", receiver.url()}, false);
  start_from(folder.path(), as_killed, server);
  EXPECT_TRUE(eventually([&] { return state_of(server).verdict() == v1::VERDICT_CRITICAL; }));
  EXPECT_TRUE(eventually([&] { return !receiver.accepted().empty(); }));
  const std::string id = alerts_of(server, v1::ALERT_KIND_DRIFT).at(0).event();

  ASSERT_EQ(server.ask({"replay", building, record, "--speed=0", "--start=2026-03-01T04:05:00Z"})
                .exit_code,
            0);
  const std::vector<v1::Event> events = final_events(server);
  ASSERT_EQ(events.size(), 1);
  EXPECT_EQ(events[0].id(), id);
  EXPECT_NEAR(first_story_drift(events[0].assessment()),
              first_story_drift(
                  parse<v1::Assessment>(run_plumbline({"analyze", building, record, "--json"}))),
              1e-4);
  EXPECT_EQ(alerts_of(server, v1::ALERT_KIND_DRIFT).size(), 1);
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_SYSTEM),
              testing::Each(testing::Property(&v1::Alert::building, "")));
}

TEST(Upgrade, EachVersionsOpenEventGoesOnUnderItsId) {
  for (const auto& sample : fs::directory_iterator(samples().parent_path() / "open-event")) {
    for (const bool as_killed : {false, true}) expect_open_event_to_go_on(sample, as_killed);
  }
}

TEST(Upgrade, ThisVersionHasASample) {
  EXPECT_TRUE(fs::exists(samples() / (std::string(version()) + ".tar.xz")));
}

TEST(Upgrade, EachVersionsBackupIsRestoredWhole) {
  for (const auto& sample : fs::directory_iterator(samples())) expect_whole(sample, false);
}

TEST(Upgrade, EachVersionsDataFolderOpensWholeAfterAKill) {
  for (const auto& sample : fs::directory_iterator(samples())) expect_whole(sample, true);
}

}  // namespace
}  // namespace plumbline::tests
