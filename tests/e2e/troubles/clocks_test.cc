#include <gmock/gmock.h>

#include <csignal>

#include "base/wall_clock.h"
#include "tests/e2e/troubles/site.h"

namespace plumbline::tests {
namespace {

constexpr TimeNs kHourNs = 3600 * kSecondNs;
constexpr TimeNs kFiveYearsNs = kHourNs * 24 * 365 * 5;

bool names_the_clock(const Site& site) {
  return site.was_raised(v1::ALERT_KIND_SENSOR, "hotel-clock");
}

struct Step : Case {
  int back_s;
  int at_s;
};

class ClocksThatStepBack : public testing::TestWithParam<Step> {};
INSTANTIATE_TEST_SUITE_P(
    Troubles, ClocksThatStepBack,
    testing::Values(Step{"By18AtRest", 18, kOnsetS - 10}, Step{"By18AtTheOnset", 18, kOnsetS},
                    Step{"By18AtThePeak", 18, kPeakS}, Step{"By25AtRest", 25, kOnsetS - 10},
                    Step{"By25AtTheOnset", 25, kOnsetS}, Step{"By25AtThePeak", 25, kPeakS},
                    Step{"By65AtRest", 65, kOnsetS - 10}, Step{"By65AtTheOnset", 65, kOnsetS},
                    Step{"By65AtThePeak", 65, kPeakS}),
    kByName);

TEST_P(ClocksThatStepBack, LeaveOneWholeEventAndAnAlert) {
  const int at_s = GetParam().at_s;
  Site site;
  site.set_present(kEventOverS);
  site.clock_error_ns = GetParam().back_s * kSecondNs;
  site.send(kOnsetS - 90, at_s);
  site.clock_error_ns = 0;
  EXPECT_EQ(site.send(at_s, kEventOverS), 0) << "samples that differ are no repeats";
  EXPECT_TRUE(eventually([&] { return names_the_clock(site); }));
  site.expect_one_whole_earthquake();
}

// After an outage of ten minutes, the sensors take turns at live packets and at their backlog.
struct Backlog : Case {
  int live_from_s;
  int live_in_a_turn;
  int backlog_in_a_turn;
  bool backlog_first;
};
constexpr int kOutageS = 600;
constexpr int kBeforeTheQuakeS = kOnsetS - 20;
constexpr int kAfterTheQuakeS = kOnsetS - 30 + kOutageS;

class ABacklogBesideLiveSamples : public testing::TestWithParam<Backlog> {};
INSTANTIATE_TEST_SUITE_P(
    Troubles, ABacklogBesideLiveSamples,
    testing::Values(Backlog{"LiveQuakeOneToOne", kBeforeTheQuakeS, 1, 1, false},
                    Backlog{"LiveQuakeOneToTen", kBeforeTheQuakeS, 1, 10, false},
                    Backlog{"LiveQuakeFiveToFifty", kBeforeTheQuakeS, 5, 50, false},
                    Backlog{"LiveQuakeBacklogFirst", kBeforeTheQuakeS, 2, 20, true},
                    Backlog{"BacklogQuakeOneToOne", kAfterTheQuakeS, 1, 1, false},
                    Backlog{"BacklogQuakeOneToTen", kAfterTheQuakeS, 1, 10, false},
                    Backlog{"BacklogQuakeBacklogFirst", kAfterTheQuakeS, 2, 20, true}),
    kByName);

TEST_P(ABacklogBesideLiveSamples, GivesOneCriticalEvent) {
  const Backlog& plan = GetParam();
  const int live_to_s = plan.live_from_s + kEventOverS - kBeforeTheQuakeS;
  int live_s = plan.live_from_s;
  int backlog_s = live_s - kOutageS;
  Site site;
  site.set_present(live_to_s);
  site.send(backlog_s - 30, backlog_s);
  const auto take_turn = [&](int& next_s, int count, int end_s) {
    const int from_s = std::exchange(next_s, std::min(next_s + count, end_s));
    site.send(from_s, next_s);
  };
  if (plan.backlog_first) take_turn(backlog_s, plan.backlog_in_a_turn, plan.live_from_s);
  while (live_s < live_to_s || backlog_s < plan.live_from_s) {
    take_turn(live_s, plan.live_in_a_turn, live_to_s);
    take_turn(backlog_s, plan.backlog_in_a_turn, plan.live_from_s);
  }
  ASSERT_TRUE(site.comes_to(v1::VERDICT_CRITICAL));
  site.expect_one_whole_earthquake();
}

TEST(Clocks, AnEarthquakeOnTimesThatAFastClockAlreadyUsedIsJudged) {
  Site site;
  // Quiet seconds 30 to 150 get the times that the earthquake will have, an hour later.
  site.set_present(140 + 3600);
  site.send(0, 30);
  site.clock_error_ns = kHourNs;
  site.send(30, 150);
  site.clock_error_ns = 0;
  site.send(150, 180);

  site.set_present(kEventOverS);
  EXPECT_EQ(site.send(kOnsetS - 30, kEventOverS), 0) << "samples that differ are no repeats";
  ASSERT_TRUE(site.comes_to(v1::VERDICT_CRITICAL));
  site.expect_one_whole_earthquake();
}

// Sends the minute before `second`. The year is wrong in its last 40 s, and the server restarts.
void restart_in_the_wrong_year(Site& site, int second) {
  site.send(second - 60, second - 40);
  site.clock_error_ns = kFiveYearsNs;
  site.send(second - 40, second - 15);
  site.stop(SIGTERM);
  site.server.start();
  site.send(second - 15, second);
  site.clock_error_ns = 0;
}

TEST(Clocks, AfterARestartInTheWrongYearCurrentQuietSamplesGiveNormal) {
  Site site;
  site.set_present(100);
  restart_in_the_wrong_year(site, 60);
  EXPECT_TRUE(site.stream_until([&] {
    const v1::BuildingState state = site.state();
    const TimeNs age_ns = wall_clock_ns() - to_time_ns(state.last_sample_time());
    return state.verdict() == v1::VERDICT_NORMAL && std::abs(age_ns) < 10 * kSecondNs;
  })) << site.state().verdict_reason();
}

TEST(Clocks, AfterARestartInTheWrongYearAnEarthquakeAlertsWhileItShakes) {
  Site site;
  site.set_present(kEventOverS);
  restart_in_the_wrong_year(site, kOnsetS - 30);
  site.send(kOnsetS - 30, kPeakS + 3);
  EXPECT_TRUE(eventually([&] { return site.state().shaking(); }));
  EXPECT_TRUE(eventually([&] {
    return std::ranges::count(alerts_of(site.server, v1::ALERT_KIND_DRIFT), v1::SEVERITY_CRITICAL,
                              &v1::Alert::severity) > 0;
  }));
  site.send(kPeakS + 3, kEventOverS);
  site.expect_one_whole_earthquake();
}

struct Stray : Case {
  TimeNs ahead_ns;
};

class OneStrayBlock : public testing::TestWithParam<Stray> {};
INSTANTIATE_TEST_SUITE_P(Troubles, OneStrayBlock,
                         testing::Values(Stray{"YearsAhead", kFiveYearsNs},
                                         Stray{"HalfAMinuteAhead", 30 * kSecondNs}),
                         kByName);

TEST_P(OneStrayBlock, RaisesTheClockAlertAndNothingElse) {
  Site site;
  site.set_present(40);
  ASSERT_TRUE(site.stream_until([&] { return site.verdict() == v1::VERDICT_NORMAL; }));

  v1::StreamSamplesRequest violent = site.packet(kPeakS);
  violent.mutable_blocks()->DeleteSubrange(0, 3);
  *violent.mutable_blocks(0)->mutable_start_time() =
      to_timestamp(to_time_ns(site.state().last_sample_time()) + GetParam().ahead_ns);
  EXPECT_TRUE(site.send(violent).stored());
  site.stream_for(3);
  EXPECT_TRUE(site.stream_until([&] { return names_the_clock(site); }));
  EXPECT_TRUE(site.stream_until([&] { return site.verdict() == v1::VERDICT_NORMAL; }))
      << site.state().verdict_reason();
  EXPECT_FALSE(site.state().has_event());
  EXPECT_THAT(site.events(), testing::IsEmpty());
}

}  // namespace
}  // namespace plumbline::tests
