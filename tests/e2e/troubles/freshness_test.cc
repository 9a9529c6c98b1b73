#include <gmock/gmock.h>

#include <thread>

#include "tests/e2e/troubles/site.h"

namespace plumbline::tests {
namespace {

using testing::Contains;
using testing::Property;

const SiteOptions kQuickToCallSilent = {.server_file = "stale_after_s = 3"};

bool is_behind(const Site& site) {
  return site.stands(v1::ALERT_KIND_SENSOR, "hotel-behind");
}

bool is_silent(const Site& site) {
  return site.stands(v1::ALERT_KIND_SENSOR, "hotel-silent");
}

// Sends some samples, and then none until the server says so.
bool falls_silent(Site& site) {
  site.set_present(220);
  site.send(200, 220);
  return eventually([&] { return is_silent(site); });
}

struct Lag : Case {
  int seconds;
  const char* age_pattern;
};

class SamplesBehindTheWallClock : public testing::TestWithParam<Lag> {};
INSTANTIATE_TEST_SUITE_P(Troubles, SamplesBehindTheWallClock,
                         testing::Values(Lag{"ByMinutes", 300, "30[0-9] s|5(\\.[0-9])? min"},
                                         Lag{"ByHours", 3 * 3600,
                                             "10,?80[0-9] s|180 min|3(\\.0)? h"}),
                         kByName);

TEST_P(SamplesBehindTheWallClock, GiveUnknownWithTheirAgeUntilTheyAreCurrent) {
  Site site;
  site.set_present(40);
  site.clock_error_ns = -GetParam().seconds * kSecondNs;
  EXPECT_TRUE(site.stream_until([&] { return is_behind(site); }));
  const v1::BuildingState state = site.state();
  EXPECT_EQ(state.verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_TRUE(state.stale());
  EXPECT_THAT(state.verdict_reason(), testing::ContainsRegex(GetParam().age_pattern));
  EXPECT_THAT(state.doubts(), Contains(Property(&v1::Doubt::kind, v1::DOUBT_KIND_SAMPLES_BEHIND)));

  site.clock_error_ns = 0;
  EXPECT_TRUE(site.stream_until([&] { return site.verdict() == v1::VERDICT_NORMAL; }));
  EXPECT_FALSE(site.state().stale());
}

TEST(Silence, IsNotEndedByOldSamples) {
  Site site(kQuickToCallSilent);
  site.clock_error_ns = -600 * kSecondNs;
  ASSERT_TRUE(falls_silent(site));
  for (int second = 0; second < 7; ++second) {
    site.stream_for(1);
    ASSERT_TRUE(is_silent(site)) << "after " << second << " s";
  }
  EXPECT_EQ(site.verdict(), v1::VERDICT_UNKNOWN);
}

struct Replay : Case {
  const char* start;
  const char* speed;
};

class AReplayIntoASilentBuilding : public testing::TestWithParam<Replay> {};
// At speed 3 it lasts longer than the 5 s after which old samples raise their alert.
INSTANTIATE_TEST_SUITE_P(Troubles, AReplayIntoASilentBuilding,
                         testing::Values(Replay{"FromNow", "now", "0"},
                                         Replay{"FromThePast", "2020-03-01T04:05:00Z", "3"}),
                         kByName);

TEST_P(AReplayIntoASilentBuilding, LeavesItSilentAndIsNotCalledBehind) {
  const Scenario quiet({"--pga-g", "0", "--lead-in-s", "5", "--duration-s", "8", "--tail-s", "8"});
  Site site(kQuickToCallSilent);
  ASSERT_TRUE(falls_silent(site));
  const Finished done = site.server.ask(quiet.replay(GetParam().start, GetParam().speed));
  ASSERT_EQ(done.exit_code, 0) << done.err;
  // Until stale_after_s has passed, the alert may stand only because it has yet to be cleared.
  std::this_thread::sleep_for(std::chrono::seconds(3));
  EXPECT_TRUE(eventually([&] { return is_silent(site); }, std::chrono::seconds(10)));
  EXPECT_EQ(site.verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_FALSE(site.was_raised(v1::ALERT_KIND_SENSOR, "hotel-behind"));
}

}  // namespace
}  // namespace plumbline::tests
