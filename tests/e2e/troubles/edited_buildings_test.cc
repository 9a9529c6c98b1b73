#include <gmock/gmock.h>

#include <csignal>
#include <regex>

#include "ingest/miniseed/encode.h"
#include "tests/e2e/troubles/site.h"
#include "tests/support/http.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;

std::string building_with_l3_renamed() {
  return replaced(example_building(), "\"L3\"", "\"Third\"");
}

std::optional<v1::BuildingState> listed(const Site& site, const std::string& id) {
  const auto list = call<v1::ListBuildingsResponse>(site.server, "MonitorService.ListBuildings",
                                                    v1::ListBuildingsRequest());
  const auto found = std::ranges::find(list.states(), id, &v1::BuildingState::building);
  return found == list.states().end() ? std::nullopt : std::optional(*found);
}

// Expects "hotel" to stay listed as retired and CRITICAL, across a restart, until it is reset.
void expect_retired_until_reset(Site& site) {
  EXPECT_TRUE(eventually([&] { return site.stands(v1::ALERT_KIND_SYSTEM, "hotel-retired"); }));
  const auto is_retired = [&] {
    const auto state = listed(site, "hotel");
    return state && state->retired() && state->verdict() == v1::VERDICT_CRITICAL;
  };
  ASSERT_TRUE(eventually(is_retired));
  site.stop(SIGTERM);
  site.server.start();
  ASSERT_TRUE(eventually(is_retired));
  const Finished reset = site.server.ask({"reset", "hotel", "--name", "An engineer"});
  ASSERT_EQ(reset.exit_code, 0) << reset.err;
  EXPECT_TRUE(eventually([&] { return !listed(site, "hotel"); }));
  EXPECT_TRUE(eventually([&] { return !site.stands(v1::ALERT_KIND_SYSTEM, "hotel-retired"); }));
}

TEST(EditedBuildings, ANewIdInheritsTheVerdictAndTheOldOneIsRetired) {
  Site site;
  site.shake();
  site.write_building(example_building("grand-hotel"));
  site.reload();
  site.building_id = "grand-hotel";
  site.stream_for(3);
  EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL);
  expect_retired_until_reset(site);
  EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL) << "the reset was of the old id alone";
}

TEST(EditedBuildings, ARemovedBuildingWithAVerdictIsRetired) {
  Site site;
  site.shake();
  site.remove_building();
  site.reload();
  expect_retired_until_reset(site);
}

TEST(EditedBuildings, AChannelRenamedDuringAStopAtThePeakKeepsTheVerdictAndEndsTheEvent) {
  Site site;
  site.set_present(kOnsetS + 100);
  site.send(kOnsetS - 20, kPeakS + 2);
  ASSERT_TRUE(site.comes_to(v1::VERDICT_CRITICAL));
  site.stop(SIGTERM);
  site.write_building(building_with_l3_renamed());
  site.name_of_l3 = "Third";
  site.server.start();
  site.send(kOnsetS + 70, kOnsetS + 100);
  site.stream_for(2);
  EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL);
  const std::vector<v1::Event> events = final_events(site.server);
  ASSERT_EQ(events.size(), 1);
  EXPECT_EQ(events[0].assessment().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL);
}

void expect_one_event_and_no_false_alert(const Site& site) {
  EXPECT_TRUE(eventually([&] {
    const v1::BuildingState state = site.state();
    return state.has_event() && !state.shaking() && !state.event().assessment().provisional();
  }));
  EXPECT_EQ(final_events(site.server).size(), 1);
  EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL);
  EXPECT_FALSE(site.was_raised(v1::ALERT_KIND_SYSTEM, "hotel-estimator"));
}

TEST(EditedBuildings, ASensorAddedInMidShakeLeavesOneEventAndNoFalseAlert) {
  Site site({.building = building_without_l3()});
  site.name_of_l3 = "";
  site.set_present(kEventOverS);
  site.send(kOnsetS - 20, kPeakS);
  site.write_building(example_building());
  site.reload();
  site.name_of_l3 = "L3";
  site.send(kPeakS, kEventOverS);
  expect_one_event_and_no_false_alert(site);
}

TEST(EditedBuildings, ANetworkSensorAddedInMidShakeLeavesOneEventAndNoFalseAlert) {
  const auto with_seed_names = [](const std::string& building) {
    return std::regex_replace(building, std::regex("\"(L[0-9])\""), "\"XX.$1.PL.HN1\"");
  };
  const std::string port = std::to_string(free_port());
  Site site({.building = with_seed_names(building_without_l3()),
             .server_file = "[[miniseed_tcp]]\nport = " + port});
  site.set_present(kEventOverS);
  std::optional<RawConnection> digitizer;
  ASSERT_TRUE(eventually([&] {
    try {
      digitizer.emplace("127.0.0.1:" + port);
      return true;
    } catch (const std::exception&) {
      return false;  // The server is not listening yet.
    }
  }));
  const auto push = [&](int from, int to) {
    for (int second = from; second < to; ++second) {
      digitizer->write(ingest::encode_miniseed(site.blocks(second)));
    }
    const TimeNs end_ns = site.blocks(to - 1).front().end_ns();
    return eventually([&] { return to_time_ns(site.state().last_sample_time()) >= end_ns; });
  };
  ASSERT_TRUE(push(kOnsetS - 20, kPeakS));
  site.write_building(with_seed_names(example_building()));
  site.reload();
  ASSERT_TRUE(push(kPeakS, kEventOverS));
  expect_one_event_and_no_false_alert(site);
}

struct Edit : Case {
  void (*apply)(const Site& site);
};

class AnEarlierEvent : public testing::TestWithParam<Edit> {};
INSTANTIATE_TEST_SUITE_P(
    Troubles, AnEarlierEvent,
    testing::Values(Edit{"OfARemovedBuilding", [](const Site& site) { site.remove_building(); }},
                    Edit{"WithARemovedSensor",
                         [](const Site& site) { site.write_building(building_without_l3()); }},
                    Edit{
                        "WithARenamedSensor",
                        [](const Site& site) { site.write_building(building_with_l3_renamed()); }}),
    kByName);

TEST_P(AnEarlierEvent, CanStillBeExportedReportedAndReanalysed) {
  Site site;
  site.shake();
  const std::string id = final_events(site.server).at(0).id();
  GetParam().apply(site);
  site.reload();

  for (const char* format : {"miniseed", "csv"}) {
    const std::string file = site.scenario.folder.path() / format;
    const Finished done =
        site.server.ask({"events", "export", id, "--format", format, "--output", file});
    EXPECT_EQ(done.exit_code, 0) << done.err;
    EXPECT_THAT(run_plumbline({"inspect", file}).out, HasSubstr("L3")) << format;
  }
  const std::string report = site.scenario.folder.path() / "report.html";
  const Finished reported = site.server.ask({"events", "report", id, "--output", report});
  EXPECT_EQ(reported.exit_code, 0) << reported.err;
  const auto redone = parse<v1::Event>(site.server.ask({"events", "reanalyze", id, "--json"}));
  EXPECT_EQ(redone.assessment().verdict(), v1::VERDICT_CRITICAL);
}

}  // namespace
}  // namespace plumbline::tests
