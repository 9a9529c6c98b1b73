// What people do to a building, among aftershocks, crashes and full disks.

#include "tests/server/fault_simulation/scripted.h"

namespace plumbline::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Acts : public Scripted {
 protected:
  server::Perform placard(v1::PlacardKind kind, const std::string& name = "Engineer") const {
    return placard_request(state(), kind, name);
  }

  server::Perform finding(const std::string& id, v1::Damage damage,
                          const std::string& name = "Inspector") const {
    return finding_request(state(), id, damage, name);
  }

  // Sends samples meanwhile, from this second on. Returns "OK", or the refusal.
  std::string perform(server::Perform request, int second) {
    std::optional<Effects::Reply> answer;
    server_->owner("hotel").ask(
        [&](Ticket ticket) {
          request.ticket = ticket;
          return request;
        },
        [&](Effects::Reply reply) { answer = std::move(reply); });
    stream(second, second + 5);
    return answer.value().error ? answer->error->what() : "OK";
  }

  // Oldest first.
  std::vector<v1::Act> stored(v1::ActKind kind) const {
    std::vector<v1::Act> acts;
    for (const auto& [id, act] : server_->memory.acts) {
      if (act.kind() == kind) acts.push_back(act);
    }
    std::ranges::sort(acts, {}, &v1::Act::number);
    return acts;
  }
};

TEST_F(Acts, OnlyAnEventOverALimitOpensAnInspectionAndItDoesSoWhileTheBuildingShakes) {
  quakes_ = {{30, false}, {100, true}};
  stream(0, 100);
  EXPECT_FALSE(state().has_inspection());
  stream(100, 108);
  ASSERT_TRUE(state().shaking());
  const std::string id = state().inspection().id();
  EXPECT_NE(id, "");
  stream(108, 140);
  restart();
  stream(140, 150);
  EXPECT_EQ(state().inspection().id(), id);
  EXPECT_EQ(state().inspection().round(), 1);
  EXPECT_EQ(state().inspection().rests_on().at(0).revision(), 1);
  EXPECT_EQ(stored(v1::ACT_KIND_INSPECTION_OPENED).size(), 1);
}

TEST_F(Acts, APlacardCitesItsRevisionEndsTheInspectionAndLeavesTheVerdict) {
  stream(0, 70);
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_INSPECTED), 70), "OK");
  restart();
  const v1::BuildingState now = state();
  EXPECT_EQ(now.verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(now.placard().kind(), v1::PLACARD_KIND_INSPECTED);
  EXPECT_EQ(now.placard().reopened_by(), "");
  EXPECT_EQ(now.placard().rests_on().at(0).event(), now.event().id());
  EXPECT_EQ(now.placard().rests_on().at(0).revision(), 1);
  EXPECT_FALSE(now.has_inspection());
}

TEST_F(Acts, ANewRevisionRefusesADecisionOnTheOldOneButReopensNoPlacard) {
  stream(0, 70);
  const auto analyse_again = [&] {
    ASSERT_FALSE(
        ask([&](Ticket ticket) { return reassessment(ticket, server::kReanalysis); }).error);
  };
  const server::Perform early = placard(v1::PLACARD_KIND_UNSAFE);
  analyse_again();
  EXPECT_THAT(perform(early, 85), HasSubstr("new grounds"));
  EXPECT_FALSE(state().has_placard());
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_UNSAFE), 90), "OK");
  EXPECT_EQ(state().placard().rests_on().at(0).revision(), 2);
  analyse_again();
  EXPECT_EQ(state().placard().reopened_by(), "");
  EXPECT_FALSE(state().has_inspection());
}

TEST_F(Acts, OfTwoPeopleWhoDecideAtOnceTheSecondIsToldOfTheFirstButARepeatIsNotRefused) {
  stream(0, 70);
  const server::Perform first = placard(v1::PLACARD_KIND_UNSAFE, "First");
  const server::Perform second = placard(v1::PLACARD_KIND_INSPECTED, "Second");
  ASSERT_EQ(perform(first, 70), "OK");
  EXPECT_THAT(perform(second, 75), HasSubstr("First has decided"));
  restart();
  stream(80, 90);
  EXPECT_EQ(perform(first, 90), "OK");
  EXPECT_EQ(state().placard().kind(), v1::PLACARD_KIND_UNSAFE);
  EXPECT_EQ(stored(v1::ACT_KIND_PLACARD).size(), 1);
}

TEST_F(Acts, WhileTheResultIsLiveABuildingCanBeClosedButNotOpened) {
  stream(0, 40);
  ASSERT_TRUE(state().event().assessment().provisional());
  EXPECT_THAT(perform(placard(v1::PLACARD_KIND_INSPECTED), 40), HasSubstr("still being assessed"));
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_UNSAFE), 45), "OK");
  EXPECT_EQ(state().placard().rests_on().at(0).revision(), 0);
  stream(50, 80);
  EXPECT_EQ(state().event().revision(), 1);
  EXPECT_EQ(state().placard().reopened_by(), "");
}

TEST_F(Acts, AnAftershockReopensThePlacardAndOpensAnInspectionButATremorDoesNot) {
  quakes_ = {{30, true}, {100, false}, {170, true}};
  stream(0, 70);
  server::Perform reopening = placard(v1::PLACARD_KIND_INSPECTED);
  reopening.then_reset = true;
  ASSERT_EQ(perform(reopening, 70), "OK");
  EXPECT_EQ(state().verdict(), v1::VERDICT_NORMAL);
  stream(75, 170);
  ASSERT_EQ(second_of(state().event()), 100);
  EXPECT_EQ(state().placard().reopened_by(), "");
  stream(170, 178);
  EXPECT_EQ(state().placard().reopened_by(), state().event().id());
  EXPECT_TRUE(state().has_inspection());
  stream(178, 210);
  EXPECT_EQ(stored(v1::ACT_KIND_PLACARD_REOPENED).size(), 1);
  EXPECT_EQ(stored(v1::ACT_KIND_INSPECTION_OPENED).size(), 2);
}

TEST_F(Acts, AMainShockThatArrivesLateReopensAPlacardThatWasPostedWithoutIt) {
  stream(0, 20);
  stream(100, 120);
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_INSPECTED), 120), "OK");
  send(20, 100);
  stream(125, 170);
  ASSERT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(state().placard().reopened_by(), state().event().id());
}

TEST_F(Acts, AnAftershockAsksForEverythingToBeSeenAgainAndKeepsWhatWasSeen) {
  quakes_.push_back({100, true});
  stream(0, 70);
  ASSERT_EQ(perform(finding("before", v1::DAMAGE_MINOR), 70), "OK");
  EXPECT_EQ(state().inspection().checked_count(), 1);
  const server::Perform offline = finding("offline", v1::DAMAGE_MODERATE);
  stream(75, 140);
  ASSERT_EQ(perform(offline, 140), "OK");
  EXPECT_EQ(state().inspection().round(), 2);
  EXPECT_EQ(state().inspection().checked_count(), 0);
  EXPECT_EQ(state().inspection().worst_damage(), v1::DAMAGE_MODERATE);
}

TEST_F(Acts, SeriousDamageRefusesADecisionThatWasMadeWithoutItOrReopensOne) {
  stream(0, 70);
  const server::Perform early = placard(v1::PLACARD_KIND_INSPECTED);
  const server::Perform slight = finding("slight", v1::DAMAGE_MINOR);
  const server::Perform offline = finding("offline", v1::DAMAGE_SEVERE);
  ASSERT_EQ(perform(finding("a", v1::DAMAGE_MODERATE), 70), "OK");
  EXPECT_THAT(perform(early, 75), HasSubstr("new grounds"));
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_INSPECTED), 80), "OK");
  ASSERT_EQ(perform(slight, 85), "OK");
  EXPECT_EQ(state().placard().reopened_by(), "");
  ASSERT_EQ(perform(offline, 90), "OK");
  EXPECT_EQ(state().placard().reopened_by(), "finding offline");
  EXPECT_THAT(state().inspection().reason(), HasSubstr("severe damage"));
  EXPECT_EQ(state().inspection().worst_damage(), v1::DAMAGE_SEVERE);
}

TEST_F(Acts, ASurveyThatFindsALeanReopensThePlacard) {
  stream(0, 70);
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_INSPECTED), 70), "OK");
  const v1::Survey survey = survey_of_a_lean("s1");
  ASSERT_FALSE(ask([&](Ticket ticket) { return server::AddSurvey{ticket, survey}; }).error);
  EXPECT_EQ(state().placard().reopened_by(), "survey s1");
  EXPECT_TRUE(state().has_inspection());
}

TEST_F(Acts, NoMilderFindingHidesAWorseOne) {
  stream(0, 70);
  ASSERT_EQ(perform(finding("a", v1::DAMAGE_SEVERE), 70), "OK");
  ASSERT_EQ(perform(finding("b", v1::DAMAGE_NONE, "Another"), 75), "OK");
  EXPECT_EQ(state().inspection().worst_damage(), v1::DAMAGE_SEVERE);
  ASSERT_EQ(perform(finding("c", v1::DAMAGE_MINOR), 80), "OK");
  EXPECT_EQ(state().inspection().worst_damage(), v1::DAMAGE_SEVERE);
  EXPECT_EQ(stored(v1::ACT_KIND_FINDING).size(), 3);
}

TEST_F(Acts, AnActThatOnlyTheCommitHasIsStoredAfterACrash) {
  stream(0, 70);
  server_->fails_syncs = true;
  ASSERT_EQ(perform(finding("a", v1::DAMAGE_SEVERE), 70), "OK");
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_UNSAFE), 75), "OK");
  restart();
  EXPECT_EQ(stored(v1::ACT_KIND_FINDING).size(), 1);
  EXPECT_EQ(stored(v1::ACT_KIND_PLACARD).size(), 1);
}

TEST_F(Acts, TheTimelineNeverHasAPlacardThatACrashUndid) {
  stream(0, 70);
  server_->stalled = {Lane::kSaving};
  server::Perform request = placard(v1::PLACARD_KIND_INSPECTED);
  server_->owner("hotel").ask(
      [&](Ticket ticket) {
        request.ticket = ticket;
        return request;
      },
      [](const auto&) { FAIL() << "it was answered before its commit"; });
  stream(70, 75);
  ASSERT_TRUE(state().has_placard());
  server_->sync();
  restart();
  EXPECT_FALSE(state().has_placard());
  EXPECT_THAT(stored(v1::ACT_KIND_PLACARD), testing::IsEmpty());
}

TEST_F(Acts, AFindingThatAFullDiskRefusedIsKeptOnceWhenItIsSentAgain) {
  stream(0, 70);
  const server::Perform request = finding("a", v1::DAMAGE_SEVERE);
  disk_.is_full = true;
  EXPECT_THAT(perform(request, 70), HasSubstr("the disk refused"));
  disk_.is_full = false;
  EXPECT_EQ(perform(request, 75), "OK");
  restart();
  EXPECT_EQ(state().inspection().worst_damage(), v1::DAMAGE_SEVERE);
  EXPECT_EQ(stored(v1::ACT_KIND_FINDING).size(), 1);
}

TEST_F(Acts, EachChangeOfTheFileIsKeptAlsoOneBackToAnEarlierVersion) {
  for (const int edit : {1, 0}) {
    buildings_ = {shaken_building(edit)};
    server_->portfolio().configure(buildings_);
    wait(5);
  }
  restart();
  wait(5);
  std::vector<std::string> notes;
  for (const v1::Act& act : stored(v1::ACT_KIND_FILE_CHANGED)) notes.push_back(act.note());
  EXPECT_THAT(notes, ElementsAre("", "Was: name = 'Edit 0'\nNow: name = 'Edit 1'",
                                 "Was: name = 'Edit 1'\nNow: name = 'Edit 0'"));
}

TEST_F(Acts, ANewIdTakesOverThePlacard) {
  stream(0, 70);
  ASSERT_EQ(perform(placard(v1::PLACARD_KIND_UNSAFE), 70), "OK");
  server_->portfolio().configure({shaken_building(0, true, "inn")});
  wait(5);
  const v1::BuildingState renamed = server_->owner("inn").describe();
  EXPECT_EQ(renamed.placard().kind(), v1::PLACARD_KIND_UNSAFE);
  EXPECT_EQ(renamed.placard().reopened_by(), "");
}

}  // namespace
}  // namespace plumbline::tests
