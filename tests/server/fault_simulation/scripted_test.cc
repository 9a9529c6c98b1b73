// Single courses of events on the simulated server, where the order of things matters.

#include "tests/server/fault_simulation/scripted.h"

#include "base/durable_file.h"

namespace plumbline::tests {
namespace {

TEST_F(Scripted, ASmallAftershockLeavesTheVerdictAndARestartKeepsBoth) {
  quakes_.push_back({100, false});
  stream(0, 140);
  restart();
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(second_of(state().event()), 100);
  EXPECT_EQ(second_of(state().governing_event()), 30);
}

TEST_F(Scripted, AnEventUnderWayCannotBeReset) {
  stream(0, 36);
  EXPECT_EQ(reset().error.value().code(), ErrorCode::kFailedPrecondition);
}

TEST_F(Scripted, AResetHoldsWhenAnEarlierEventIsAnalysedAgain) {
  stream(0, 60);
  ASSERT_FALSE(reset().error);
  const Effects::Reply reply =
      ask([&](Ticket ticket) { return reassessment(ticket, server::kReanalysis); });
  EXPECT_EQ(reply.event.revision(), 2);
  EXPECT_EQ(reply.event.assessment().verdict(), v1::VERDICT_CRITICAL);
  stream(90, 100);
  EXPECT_EQ(state().verdict(), v1::VERDICT_NORMAL);
}

TEST_F(Scripted, AMainShockThatComesAfterItsAftershockAndAResetCountsButIsNotTheLatest) {
  quakes_.push_back({120, false});
  stream(0, 20);
  stream(100, 150);
  ASSERT_FALSE(reset().error);
  send(20, 100);
  stream(163, 190);
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(second_of(state().event()), 120);
  EXPECT_EQ(second_of(state().governing_event()), 30);
}

TEST_F(Scripted, ASearchWhoseReadFailsIsLoudAndIsDoneAgain) {
  stream(0, 20);
  stream(70, 80);
  send(20, 70);
  server_->work();
  server_->stored_samples().file_journal();
  disk_.fails_reads = true;
  stream(80, 90);
  EXPECT_EQ(state().verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_FALSE(server_->memory.alerts.at("hotel-search").cleared());
  disk_.fails_reads = false;
  stream(90, 115);
  EXPECT_TRUE(has_critical_alert());
  EXPECT_TRUE(server_->memory.alerts.at("hotel-search").cleared());
}

TEST_F(Scripted, AReanalysisBesideLateSamplesLeavesTheStateAndTheDatabaseAlike) {
  stream(0, 33);
  stream(36, 70);
  server_->stalled = {Lane::kBackground};
  server_->owner("hotel").ask(
      [&](Ticket ticket) { return reassessment(ticket, server::kReanalysis); },
      [](const Effects::Reply& /*reply*/) {});
  send(33, 36);
  stream(70, 80);
  server_->stalled.clear();
  stream(80, 110);
  ASSERT_EQ(server_->memory.events.size(), 1);
  EXPECT_FALSE(state().event().interrupted());
  EXPECT_EQ(to_json(server_->memory.events.begin()->second), to_json(state().event()));
  EXPECT_EQ(server_->memory.revisions.size(), state().event().revision());
}

TEST_F(Scripted, AnEventIsRepricedFromItsDrawsWithNoSamplesLeft) {
  stream(0, 60);
  server_->stored_samples().prune("hotel", *parse_time("2100-01-01T00:00:00Z"), {});
  ASSERT_FALSE(holds(33));
  const server::FilePointer plain = buildings_[0].file;
  server::Reassess request = reassessment(0, server::kRepricing);
  request.file = std::make_shared<server::BuildingFile>(server::parse_building_file(
      plain->text + "[loss]\nstructural_type = 'C1'\ncode_level = 'high'\noccupancy = 'RES4'\n"
                    "replacement_cost = 1e6\n",
      plain->path));
  ASSERT_FALSE(request.stored.assessment().loss().has_repair_cost());
  const Effects::Reply reply = ask([&](Ticket ticket) {
    request.ticket = ticket;
    return request;
  });
  ASSERT_FALSE(reply.error) << reply.error->what();
  EXPECT_GT(reply.event.assessment().loss().repair_cost().mean(), 1e4);
  EXPECT_EQ(to_json(reply.event.assessment().axes(0)),
            to_json(request.stored.assessment().axes(0)));
}

TEST_F(Scripted, ARenameBeforeLateSamplesAreSearchedLeavesTheNewIdInDoubt) {
  stream(0, 20);
  stream(70, 80);
  server_->stalled = {Lane::kBackground};
  send(20, 70);
  server_->work();
  buildings_ = {shaken_building(0, true, "inn")};
  server_->portfolio().configure(buildings_);
  server_->stalled.clear();
  stream(80, 110, "inn");
  EXPECT_NE(server_->owner("inn").describe().verdict(), v1::VERDICT_NORMAL);
}

TEST_F(Scripted, ANewBuildingTakesNothingFromOneThatWasRetiredEarlierWithTheSameColumns) {
  stream(0, 60);
  server_->portfolio().configure({});
  wait(1);
  server_->portfolio().configure({shaken_building(0, true, "school")});
  stream(61, 80, "school");
  EXPECT_EQ(server_->owner("school").describe().verdict(), v1::VERDICT_NORMAL);
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
}

TEST_F(Scripted, AStalledDiskHoldsUpAcknowledgementsButNeitherAlertNorFinalResult) {
  server_->is_journal_stalled = true;
  stream(0, 60);
  EXPECT_TRUE(has_critical_alert());
  EXPECT_FALSE(state().event().assessment().provisional());
  EXPECT_EQ(stored_, 0);
  server_->is_journal_stalled = false;
  wait(1);
  EXPECT_EQ(stored_, 60);
}

TEST_F(Scripted, AReadThatNeverAnswersHoldsUpNoAlert) {
  stream(0, 25);
  server_->stalled = {Lane::kReading};
  send(10, 11);  // A repeat, which must be compared with the archive.
  stream(25, 38);
  EXPECT_TRUE(has_critical_alert());
}

TEST_F(Scripted, ABuildingsQueueIsBoundedAndRefusesTheRest) {
  server_->stalled = {Lane::kStep};
  const std::vector<ingest::SampleBlock> large = {
      {"L0", start_of_life_ns(), 40, std::vector<double>(1 << 17)}};
  for (int i = 0; i < 40; ++i) {
    server_->owner("hotel").ingest(
        {.blocks = large, .acknowledge = [this](const auto& /*receipt*/) { ++refused_; }});
  }
  EXPECT_EQ(refused_, 8);  // Each is 1 MiB, and the queue holds 32.
}

TEST_F(Scripted, AStateThatCannotBeWrittenStopsNoAcknowledgementAndIsSavedLater) {
  buildings_.push_back(shaken_building(0, true, "school"));
  server_->portfolio().configure(buildings_);
  const std::filesystem::path obstacle = disk_.root() / "buildings/hotel.state.new";
  std::filesystem::create_directories(obstacle / "folder");
  stream(0, 60);
  stream(60, 70, "school");
  EXPECT_EQ(stored_, 70);
  EXPECT_FALSE(server_->memory.alerts.at("hotel-unsaved").cleared());
  EXPECT_FALSE(server_->memory.alerts.contains("school-unsaved"));
  std::filesystem::remove_all(obstacle);
  wait(8);
  restart();
  EXPECT_EQ(state().event().revision(), 1);
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
}

TEST_F(Scripted, AResultThatOnlyTheCommitHasIsStoredAndAlertedAfterACrash) {
  stream(0, 45);
  server_->fails_syncs = true;
  stream(45, 70);
  world_.alerts.clear();
  restart();
  wait(1);
  EXPECT_EQ(server_->memory.revisions.size(), 1);
  EXPECT_FALSE(server_->memory.events.begin()->second.assessment().provisional());
  EXPECT_TRUE(has_critical_alert());
}

TEST_F(Scripted, ASoundStateFromANewerVersionIsRefused) {
  state::SavedBuilding newer;
  newer.set_format(5);
  server_.reset();
  std::filesystem::create_directories(disk_.root() / "buildings");
  replace_file(disk_.root() / "buildings/hotel.state", with_checksum(newer.SerializeAsString()));
  EXPECT_THROW(restart(), std::runtime_error);
}

TEST_F(Scripted, RetentionSparesEventsAndSamplesThatHaveNotBeenSearched) {
  quakes_ = {{30, false}, {330, true}};
  stream(0, 300);
  stream(400, 700);
  send(300, 400);
  server_->work();
  server_->memory.events.clear();  // As with a new database.
  prune();
  EXPECT_TRUE(holds(33));
  EXPECT_FALSE(holds(150));
  EXPECT_TRUE(holds(333));
  EXPECT_TRUE(holds(390));
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
  prune();
  EXPECT_TRUE(holds(333));
  EXPECT_FALSE(holds(390));
}

TEST_F(Scripted, RetentionSearchesTheSamplesOfAnEarlierVersionBeforeItDeletesThem) {
  stream(0, 300);
  server_.reset();
  state::Checkpoint checkpoint;  // It lists no event.
  checkpoint.set_format(1);
  std::filesystem::remove_all(disk_.root() / "buildings");
  std::filesystem::create_directories(disk_.root() / "buildings");
  replace_file(disk_.root() / "buildings/hotel.checkpoint", checkpoint.SerializeAsString());
  restart();
  prune();
  EXPECT_TRUE(holds(150)) << "the database is out of reach";
  const TimeNs stored_ns = start_of_life_ns() + 250 * kSecondNs;
  prune({{{stored_ns, stored_ns + 10 * kSecondNs}}});
  EXPECT_TRUE(holds(33));
  EXPECT_FALSE(holds(150));
  EXPECT_TRUE(holds(255));
}

}  // namespace
}  // namespace plumbline::tests
