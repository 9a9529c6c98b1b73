#include "tests/e2e/nodes/nodes.h"

#include "tests/support/http.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;
using testing::SizeIs;

bool has_redundancy_alert(const RunningServer& node, bool cleared) {
  return std::ranges::any_of(alerts_of(node, v1::ALERT_KIND_SYSTEM), [&](const v1::Alert& alert) {
    return alert.id() == "system-redundancy" && alert.cleared() == cleared;
  });
}

TEST_F(Nodes, WhatIsPushedToOneGivesOneEventAndOneResultOnBoth) {
  start(2);
  shake_through(standby());
  const std::vector<v1::Event> events = final_events(standby());
  ASSERT_THAT(events, SizeIs(1));
  ASSERT_EQ(events[0].assessment().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_NEAR(first_story_drift(events[0].assessment()), first_story_drift(quake.analyze()), 1e-5);
  ASSERT_TRUE(final_alert_arrives());
  EXPECT_EQ(count_of("event_revisions"), "1");
  EXPECT_EQ(count_of("acts WHERE kind = 'inspection_opened'"), "1");
  EXPECT_EQ(count_of("acts WHERE kind = 'file_changed'"), "1");
  // A slow machine may make both send, but then it is the same message.
  std::map<v1::Severity, std::set<std::string>> keys;
  for (const v1::Alert& alert : delivered()) {
    keys[alert.final_estimate() ? v1::SEVERITY_UNSPECIFIED : alert.severity()].insert(
        alert.idempotency_key());
  }
  for (const auto& [severity, own] : keys) EXPECT_THAT(own, SizeIs(1)) << severity;
  EXPECT_EQ(count_of("alert_revisions WHERE building = 'hotel'"), std::to_string(keys.size()));

  // The other node has the samples too.
  leader().stop(SIGKILL);
  const Finished again = standby().ask({"events", "reanalyze", events[0].id(), "--json"});
  EXPECT_EQ(parse<v1::Event>(again).revision(), 2);
  EXPECT_EQ(first_story_drift(parse<v1::Event>(again).assessment()),
            first_story_drift(events[0].assessment()));
}

TEST_F(Nodes, ANodeThatDoesNotRunABuildingShowsItAndTakesWhatPeopleDo) {
  start(3);
  shake_through(third());
  const v1::Event event = final_events(third()).at(0);
  ASSERT_TRUE(final_alert_arrives());
  for (const bool brief : {true, false}) {
    v1::ListBuildingsRequest request;
    request.set_brief(brief);
    EXPECT_TRUE(eventually([&] {
      const auto list =
          call<v1::ListBuildingsResponse>(third(), "MonitorService.ListBuildings", request);
      const v1::Assessment& shown = list.states(0).event().assessment();
      return list.states(0).verdict() == v1::VERDICT_CRITICAL && shown.axes().empty() == brief;
    }));
  }
  EXPECT_EQ(http(third().http(), "GET /api/v1/events/" + event.id() + "/waveforms").status, 200);
  EXPECT_THAT(third().ask({"inspections"}).out, HasSubstr("hotel"));

  ASSERT_EQ(
      third().ask({"alerts", "acknowledge", event.id() + "-drift", "--name", "Guard"}).exit_code,
      0);
  const Finished posted = post_placard(third(), "unsafe");
  ASSERT_EQ(posted.exit_code, 0) << posted.err;
  EXPECT_EQ(psql(url(), "SELECT name FROM plumbline_views.acts WHERE kind = 'placard'"),
            "Duty engineer");
  third().stop(SIGKILL);
  leader().stop(SIGKILL);
  EXPECT_EQ(alerts_of(standby(), v1::ALERT_KIND_DRIFT).at(0).acknowledgement().name(), "Guard");
  EXPECT_TRUE(
      eventually([&] { return state_of(standby()).placard().kind() == v1::PLACARD_KIND_UNSAFE; }));
}

TEST_F(Nodes, ABuildingWhoseNodesAreOutOfReachIsNotShownAsNormal) {
  start(3);
  const Scenario quiet({"--ambient", "--duration-s", "20"});
  ASSERT_EQ(third().ask({"replay", quiet.building, quiet.record, "--speed", "0"}).exit_code, 0);
  const auto listed_verdict = [&] {
    return call<v1::ListBuildingsResponse>(third(), "MonitorService.ListBuildings",
                                           v1::ListBuildingsRequest())
        .states(0)
        .verdict();
  };
  ASSERT_TRUE(eventually([&] { return listed_verdict() == v1::VERDICT_NORMAL; }));
  leader().stop(SIGKILL);
  standby().stop(SIGKILL);
  EXPECT_TRUE(eventually([&] { return listed_verdict() == v1::VERDICT_UNKNOWN; },
                         std::chrono::seconds(20)));
  // The last node takes the building on.
  shake_through(third());
  EXPECT_TRUE(final_alert_arrives());
}

TEST_F(Nodes, TheOtherNodeAlertsWhileTheLeaderHangs) {
  start(2);
  leader().signal(SIGSTOP);
  shake_through(standby());
  EXPECT_TRUE(final_alert_arrives());
  const v1::Event event = final_events(standby()).at(0);
  EXPECT_TRUE(eventually([&] { return has_redundancy_alert(standby(), false); }));
  leader().signal(SIGCONT);
  EXPECT_TRUE(eventually([&] { return has_redundancy_alert(leader(), true); }));
  EXPECT_EQ(state_of(leader()).event().id(), event.id());
  EXPECT_EQ(count_of("event_revisions"), "1");
}

TEST_F(Nodes, ANodeThatReturnsFetchesWhatItMissedAndKeepsToTheReset) {
  start(2);
  standby().stop(SIGKILL);
  shake_through(leader());
  const v1::Event event = final_events(leader()).at(0);
  ASSERT_TRUE(final_alert_arrives());
  ASSERT_EQ(leader().ask({"reset", "hotel", "--name", "Duty engineer"}).exit_code, 0);
  const std::size_t alerts_before = delivered().size();

  standby().start();
  ASSERT_TRUE(eventually([&] { return status_at(leader()).buildings(0).nodes_size() == 2; }));
  leader().stop(SIGTERM);
  EXPECT_TRUE(eventually([&] {
    const v1::BuildingState state = state_of(standby());
    return std::ranges::count(state.doubts(), v1::DOUBT_KIND_SAMPLES_UNJUDGED, &v1::Doubt::kind) ==
           0;
  }));
  EXPECT_EQ(state_of(standby()).last_reset().name(), "Duty engineer");
  EXPECT_NE(state_of(standby()).verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(count_of("event_revisions"), "1");
  EXPECT_THAT(delivered(), SizeIs(alerts_before));
  const auto again = parse<v1::Event>(standby().ask({"events", "reanalyze", event.id(), "--json"}));
  EXPECT_EQ(first_story_drift(again.assessment()), first_story_drift(event.assessment()));
}

TEST_F(Nodes, WithoutTheDatabaseAlertsGoOnAndOnlyKeepingPeopleOutIsAllowed) {
  start(3);
  signal_database(SIGSTOP);
  ASSERT_TRUE(eventually([&] {
    return std::ranges::none_of(nodes(),
                                [](const auto& each) { return status_at(each).database_up(); });
  }));
  shake_through(leader());
  ASSERT_TRUE(final_alert_arrives());
  ASSERT_TRUE(eventually([&] { return state_of(standby()).event().revision() == 1; }));
  EXPECT_THAT(post_placard(standby(), "inspected").err, HasSubstr("the database is out of reach"));
  EXPECT_EQ(post_placard(standby(), "unsafe").exit_code, 0);
  const std::string id = delivered().at(0).id();
  ASSERT_TRUE(eventually([&] { return !alerts_of(third(), v1::ALERT_KIND_DRIFT).empty(); }));
  EXPECT_EQ(third().ask({"alerts", "acknowledge", id, "--name", "Guard"}).exit_code, 0);
  EXPECT_TRUE(eventually(
      [&] { return alerts_of(leader(), v1::ALERT_KIND_DRIFT).at(0).has_acknowledgement(); }));

  signal_database(SIGCONT);
  EXPECT_THAT(final_events(leader()), SizeIs(1));
  EXPECT_TRUE(eventually([&] { return count_of("acts WHERE kind = 'placard'") == "1"; }));
  for (const RunningServer& each : nodes()) {
    EXPECT_TRUE(eventually([&] {
      return state_of(each).placard().kind() == v1::PLACARD_KIND_UNSAFE &&
             alerts_of(each, v1::ALERT_KIND_DRIFT).at(0).has_acknowledgement();
    }));
  }
  std::set<std::string> final_keys;
  for (const v1::Alert& alert : delivered()) {
    if (alert.change() == v1::ALERT_CHANGE_FINAL) final_keys.insert(alert.idempotency_key());
  }
  EXPECT_THAT(final_keys, SizeIs(1));
  EXPECT_EQ(count_of("event_revisions"), "1");
  EXPECT_EQ(count_of("acts WHERE kind = 'inspection_opened'"), "1");
}

TEST_F(Nodes, ANodeThatStartsWithoutTheDatabaseDoesNotCallABuildingNormal) {
  start(2);
  standby().stop(SIGKILL);
  ASSERT_EQ(post_placard(leader(), "unsafe").exit_code, 0);
  leader().stop(SIGKILL);
  signal_database(SIGSTOP);
  standby().start();
  const Scenario quiet({"--ambient", "--duration-s", "20"});
  ASSERT_EQ(standby().ask({"replay", quiet.building, quiet.record, "--speed", "0"}).exit_code, 0);
  EXPECT_THAT(state_of(standby()).verdict_reason(), HasSubstr("yet to read from the database"));
  signal_database(SIGCONT);
  EXPECT_TRUE(eventually([&] { return state_of(standby()).has_placard(); }));
}

TEST_F(Nodes, ANewNodeKnowsWhatWasAcknowledgedOnOneThatHasBeenRemoved) {
  start(2);
  shake_through(leader());
  ASSERT_TRUE(final_alert_arrives());
  ASSERT_EQ(
      leader().ask({"alerts", "acknowledge", delivered().at(0).id(), "--name", "Guard"}).exit_code,
      0);
  leader().stop(SIGKILL);
  ASSERT_TRUE(
      eventually([&] { return standby().ask({"cluster", "remove", leader_name}).exit_code == 0; }));
  const std::vector<v1::Alert> known = alerts_of(add_node(), v1::ALERT_KIND_DRIFT);
  ASSERT_THAT(known, SizeIs(1));
  EXPECT_EQ(known[0].acknowledgement().name(), "Guard");
}

TEST_F(Nodes, DrainingMovesABuildingWithItsSamplesAndKeepsTwoNodesOnIt) {
  start(3);
  shake_through(leader());
  const v1::Event event = final_events(leader()).at(0);
  Process drain({program_path(), "cluster", "drain", leader_name, "--server", third().grpc()});
  int fewest = 2;
  ASSERT_TRUE(eventually([&] {
    fewest = std::min(fewest, status_at(standby()).buildings(0).nodes_size());
    return !drain.running();
  }));
  EXPECT_EQ(drain.wait(), 0) << drain.err();
  EXPECT_THAT(drain.out(), HasSubstr("drained"));
  EXPECT_EQ(fewest, 2);
  EXPECT_THAT(third().ask({"cluster", "remove", leader_name}).err, HasSubstr("still runs"));
  leader().stop(SIGTERM);
  standby().stop(SIGTERM);
  EXPECT_EQ(state_of(third()).verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(http(third().http(), "GET /api/v1/events/" + event.id() + "/waveforms").status, 200);
  ASSERT_TRUE(
      eventually([&] { return third().ask({"cluster", "remove", leader_name}).exit_code == 0; }));
  EXPECT_EQ(status_at(third()).nodes_size(), 2);
}

TEST_F(Nodes, ASingleServerJoinsWithItsVerdictAndItsPlacard) {
  RunningServer alone({"--database", url(), "--building", quake.building});
  shake_through(alone);
  final_events(alone);
  ASSERT_EQ(post_placard(alone, "unsafe").exit_code, 0);
  EXPECT_THAT(alone.ask({"cluster"}).err, HasSubstr("runs alone"));
  alone.stop(SIGTERM);

  RunningServer& first = add_node();
  std::vector<std::string> command = arguments_for("old");
  command.insert(command.begin(), {program_path(), "serve", "--data-dir", alone.data_dir(),
                                   "--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0"});
  Process joined(command);
  ASSERT_TRUE(eventually([&] { return state_of(first).verdict() == v1::VERDICT_CRITICAL; }))
      << joined.err();
  joined.stop(SIGTERM);
  EXPECT_EQ(state_of(first).placard().kind(), v1::PLACARD_KIND_UNSAFE);
  EXPECT_EQ(count_of("event_revisions"), "1");
}

TEST_F(Nodes, ANameInUseAMissingDatabaseAndAStrangerAreRefused) {
  const RunningServer& first = add_node();
  const ScratchFolder folder;
  const auto serve = [&](std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {"serve", "--data-dir", folder.path() / "data", "--grpc",
                                         "127.0.0.1:0", "--http", "127.0.0.1:0"});
    return run_plumbline(arguments).err;
  };
  EXPECT_THAT(serve(arguments_for("a")), HasSubstr(R"(another server is running as node "a")"));
  EXPECT_THAT(serve(arguments_for("a b")), HasSubstr("only letters, digits"));
  EXPECT_THAT(serve({"--node", "b", "--building", quake.building}), HasSubstr("--database URL"));
  EXPECT_EQ(http(first.http(), "GET /api/v1/buildings", {"Plumbline-Node: a guess"}).status, 401);
}

}  // namespace
}  // namespace plumbline::tests
