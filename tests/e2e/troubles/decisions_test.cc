#include <gmock/gmock.h>

#include <csignal>

#include "tests/e2e/troubles/site.h"

namespace plumbline::tests {
namespace {

namespace fs = std::filesystem;

// "OK", or the name of the error's code.
std::string reset_on(const Site& site, const std::string& basis) {
  v1::ResetBuildingRequest request;
  request.set_building("hotel");
  request.set_name("An engineer");
  request.set_basis(basis);
  try {
    call<v1::BuildingState>(site.server, "MonitorService.ResetBuilding", request);
    return "OK";
  } catch (const ApiError& error) {
    return code_name(error.code());
  }
}

TEST(Decisions, AResetThatWasDecidedBeforeAnAftershockIsRefused) {
  constexpr int kEachS = kEventOverS - kOnsetS + 20;
  Site site;
  site.set_present(kEventOverS + kEachS);
  site.scale = 0.22;  // Of a drift of 3%, this leaves one between the two limits.
  site.send(kEventOverS - kEachS, kEventOverS);
  final_events(site.server);
  const v1::BuildingState seen = site.state();
  ASSERT_EQ(seen.verdict(), v1::VERDICT_WARNING);

  site.scale = 1;
  site.clock_error_ns = kEachS * kSecondNs;  // The same record again, without a break.
  site.send(kEventOverS - kEachS, kEventOverS);
  final_events(site.server, 2);
  ASSERT_EQ(site.verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(reset_on(site, seen.basis()), "FAILED_PRECONDITION");
  EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL);

  const std::string basis = site.state().basis();
  EXPECT_THAT(site.server.ask({"status", "hotel"}).out, testing::HasSubstr(basis));
  EXPECT_NE(site.server.ask({"reset", "hotel", "--name", "A", "--basis", seen.basis()}).exit_code,
            0);
  EXPECT_EQ(site.server.ask({"reset", "hotel", "--name", "A", "--basis", basis}).exit_code, 0);
  EXPECT_THAT(site.verdict(), testing::AnyOf(v1::VERDICT_NORMAL, v1::VERDICT_UNKNOWN));
}

TEST(Decisions, AReanalysisFromAWorseArchiveFailsAndChangesNothing) {
  Site site;
  site.shake();
  const v1::Event event = final_events(site.server).at(0);
  site.stop(SIGTERM);  // Files the journal.
  int emptied = 0;
  for (const auto& entry : fs::recursive_directory_iterator(site.server.data_dir() / "archive")) {
    const std::string name = entry.path().filename();
    const bool is_day_file = entry.is_regular_file() && name.find(".D.") != std::string::npos;
    if (!is_day_file || name.find(".L5.") != std::string::npos) continue;
    fs::resize_file(entry.path(), 0);
    ++emptied;
  }
  ASSERT_GE(emptied, 3);  // Six across midnight.
  site.server.start();
  final_events(site.server);

  const Finished done = site.server.ask({"events", "reanalyze", event.id()});
  EXPECT_NE(done.exit_code, 0) << done.out;
  EXPECT_EQ(first_story_drift(final_events(site.server).at(0).assessment()),
            first_story_drift(event.assessment()));
  EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL);
}

TEST(Decisions, AReanalysisKeepsTheEarlierResultWithItsDraws) {
  Site site;
  site.shake();
  const v1::Event first = final_events(site.server).at(0);
  site.write_building(replaced(example_building(), "4.0", "5.0"));
  site.reload();
  const auto second =
      parse<v1::Event>(site.server.ask({"events", "reanalyze", first.id(), "--json"}));
  ASSERT_NE(first_story_drift(second.assessment()), first_story_drift(first.assessment()));

  v1::ListEventRevisionsRequest request;
  request.set_event(first.id());
  request.set_with_draws(true);
  v1::ListEventRevisionsResponse list;
  ASSERT_TRUE(eventually([&] {
    list = call<v1::ListEventRevisionsResponse>(site.server, "MonitorService.ListEventRevisions",
                                                request);
    return list.revisions_size() >= 2;
  }));
  ASSERT_EQ(list.revisions_size(), 2);
  EXPECT_EQ(list.revisions(0).cause(), "reanalysis");
  EXPECT_EQ(list.revisions(1).cause(), "final_pass");
  for (const auto& [revision, event] :
       {std::pair(list.revisions(0), second), {list.revisions(1), first}}) {
    const v1::Assessment& kept = revision.event().assessment();
    EXPECT_EQ(kept.building_version(), event.assessment().building_version());
    EXPECT_DOUBLE_EQ(first_story_drift(kept), first_story_drift(event.assessment()));
    ASSERT_EQ(revision.draws_size(), 1);
    ASSERT_EQ(revision.draws(0).drift_ratio_size(), 5);
    EXPECT_FALSE(revision.draws(0).drift_ratio(0).values().empty());
  }

  EXPECT_EQ(
      parse<v1::Event>(site.server.ask({"events", "reprice", first.id(), "--json"})).revision(), 3);
  EXPECT_TRUE(eventually([&] {
    return testing::Value(site.server.ask({"events", "revisions", first.id()}).out,
                          testing::ContainsRegex("3 .*repric.*2 .*reanalysis.*1 .*final_pass"));
  }));
}

}  // namespace
}  // namespace plumbline::tests
