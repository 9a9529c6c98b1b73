#include <gmock/gmock.h>

#include <fstream>

#include "base/append_log.h"
#include "tests/server/alerts/findings.h"
#include "tests/support/disk_faults.h"
#include "tests/support/process.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

constexpr auto kRaised = v1::ALERT_CHANGE_RAISED;
constexpr auto kFinal = v1::ALERT_CHANGE_FINAL;
constexpr auto kCleared = v1::ALERT_CHANGE_CLEARED;

std::optional<ErrorCode> refusal(const std::function<void()>& request) {
  try {
    request();
  } catch (const ApiError& error) {
    return error.code();
  }
  return std::nullopt;
}

void shake(const Desk& desk) {
  for (const double drift : {0.006, 0.007, 0.012, 0.008, 0.02})
    desk.centre->report(drift_finding(drift));
}

TEST(AlertCentre, AnAlertEscalatesAndNeverRepeats) {
  const Desk desk("public_url = 'https://site.example/'");
  shake(desk);
  const std::vector<v1::Alert> seen = desk.watcher->alerts();
  ASSERT_EQ(story_of(seen), "1 raised warning, 2 escalated critical");
  EXPECT_EQ(seen[0].summary(),
            "WARNING - hotel: story 3 (x) drift 0.60% (0.48-0.75%), limit 0.50%, "
            "2026-03-01 04:05:06 UTC https://site.example/#/events/hotel-e1");
  EXPECT_THAT(seen[1].summary(), StartsWith("NOW CRITICAL - hotel: story 3 (x) drift 1.20%"));
  EXPECT_LT(seen[0].sequence(), seen[1].sequence());
  EXPECT_NE(seen[0].idempotency_key(), seen[1].idempotency_key());
}

TEST(AlertCentre, TheFinalEstimateIsSentOnceAlsoWhenLower) {
  const Desk desk;
  desk.centre->report(drift_finding(0.004, "school", kFinal));
  desk.centre->report(drift_finding(0.012));
  for (int i = 0; i < 2; ++i) desk.centre->report(drift_finding(0.004, "hotel", kFinal));
  const std::vector<v1::Alert> seen = desk.watcher->alerts();
  ASSERT_EQ(story_of(seen), "1 raised critical, 2 final critical");
  EXPECT_THAT(seen[1].summary(),
              StartsWith("FINAL NORMAL (was CRITICAL) - hotel: story 3 (x) drift 0.40%"));
}

TEST(AlertCentre, AFinalEstimateRaisesWhatTheLiveOneMissed) {
  const Desk desk;
  desk.centre->report(drift_finding(0.006, "hotel", kFinal));
  desk.centre->report(drift_finding(0.012, "hotel", kFinal));
  EXPECT_EQ(story_of(desk.watcher->alerts()), "1 final warning, 2 final critical");
}

TEST(AlertCentre, ALowFinalNumberWithoutAVerdictDoesNotReadAsAllClear) {
  const Desk desk;
  desk.centre->report(drift_finding(0.012));
  v1::Alert doubtful = drift_finding(0.002, "hotel", kFinal);
  doubtful.mutable_drift()->set_verdict(v1::VERDICT_UNKNOWN);
  doubtful.set_lower_bound(true);
  desk.centre->report(doubtful);
  EXPECT_THAT(desk.watcher->alerts().at(1).summary(),
              StartsWith("FINAL, no verdict, CRITICAL stands - hotel: story 3 (x) drift at least"));
}

TEST(AlertCentre, AFinalPassWithoutAStoryKeepsTheLiveDrift) {
  const Desk desk;
  desk.centre->report(drift_finding(0.012));
  v1::Alert empty = drift_finding(0, "hotel", kFinal);
  empty.mutable_drift()->Clear();
  desk.centre->report(empty);
  EXPECT_THAT(desk.watcher->alerts().at(1).summary(),
              StartsWith("FINAL, no verdict, CRITICAL stands - hotel: story 3 (x) drift 1.20%"));
}

TEST(AlertCentre, AFlappingFaultIsRaisedAgainButDoesNotFlood) {
  const Desk desk;
  desk.centre->report(sensor_finding(kCleared, 0));
  for (int i = 1; i < 100; i += 2) {
    desk.centre->report(sensor_finding(kRaised, i));
    EXPECT_EQ(desk.centre->standing().size(), 1);
    desk.centre->report(sensor_finding(kCleared, i + 1));
    EXPECT_TRUE(desk.centre->standing().empty());
  }
  const std::vector<v1::Alert> seen = desk.watcher->alerts();
  ASSERT_EQ(story_of(seen), "1 raised warning, 2 cleared warning, 3 raised warning");
  EXPECT_THAT(seen[2].summary(), StartsWith("WARNING - hotel: sensor L3: silent (intermittent)"));
}

TEST(AlertCentre, AnIntermittentFaultClearsOnceItStaysAway) {
  const Desk desk;
  for (int i = 0; i < 3; ++i) desk.centre->report(sensor_finding(i == 1 ? kCleared : kRaised, i));
  desk.centre->reconfigure(desk.read("clear_after_s = 0.05"));
  desk.centre->report(sensor_finding(kCleared, 3));
  EXPECT_TRUE(eventually([&] { return desk.list().alerts(0).cleared(); }));
}

TEST(AlertCentre, AReplayAfterAKillRaisesNothingAnewAndLosesNothing) {
  Desk desk;
  const auto replay = [&] {
    shake(desk);
    desk.centre->report(sensor_finding(kRaised, 1));
    desk.centre->report(sensor_finding(kCleared, 2));
  };
  replay();
  ASSERT_TRUE(desk.centre->sync());
  const std::uint64_t before = desk.list().last_sequence();
  desk.kill();
  std::ofstream(desk.folder.path() / "alerts/alerts.log", std::ios::app) << "torn";
  desk.start();
  replay();
  EXPECT_EQ(story_of(desk.watcher->alerts()), "");
  EXPECT_EQ(desk.list().alerts_size(), 2);

  desk.centre->report(drift_finding(0.02, "hotel", kFinal));
  desk.centre->report(sensor_finding(kRaised, 3));
  ASSERT_EQ(story_of(desk.watcher->alerts()), "3 final critical, 3 raised warning");
  EXPECT_GT(desk.watcher->alerts()[0].sequence(), before);
}

TEST(AlertCentre, AFlippedCutOrDeletedLogLosesNoAlertAndRaisesOne) {
  const std::vector<std::function<void(const std::filesystem::path&)>> ways = {
      [](const auto& log) { overwrite(log, 14, "3"); },  // The version.
      [](const auto& log) { overwrite(log, std::filesystem::file_size(log) - 1, "\xff"); },
      [](const auto& log) { std::filesystem::resize_file(log, 30); },
      [](const auto& log) { std::filesystem::remove(log); }};
  for (const auto& damage : ways) {
    Desk desk;
    desk.centre->report(drift_finding(0.012));
    desk.centre.reset();
    damage(desk.folder.path() / "alerts/alerts.log");
    desk.start();
    ASSERT_EQ(desk.list().alerts_size(), 2);
    EXPECT_EQ(desk.list().alerts(0).id(), "system-outbox");
    EXPECT_EQ(desk.list().alerts(1).kind(), v1::ALERT_KIND_DRIFT);
  }
}

TEST(AlertCentre, AlertsLostToADamagedLogAreNotLostInSilence) {
  Desk desk;
  desk.centre->report(drift_finding(0.012));
  ASSERT_TRUE(desk.centre->sync());
  desk.centre.reset();
  const std::filesystem::path log = desk.folder.path() / "alerts/alerts.log";
  std::fstream(log).seekp(-1, std::ios::end).put('\xff');
  std::filesystem::remove(log.string() + ".mirror");
  desk.start();
  ASSERT_EQ(desk.list().alerts_size(), 1);
  EXPECT_THAT(desk.list().alerts(0).summary(),
              StartsWith("WARNING - Plumbline server: The outbox was damaged"));
  ASSERT_TRUE(std::filesystem::remove(log.string() + ".damaged"));
  desk.centre->reconfigure({});
  EXPECT_TRUE(desk.list().alerts(0).cleared());
}

TEST(AlertCentre, AFaultThatLooksReplayedButStaysIsRaised) {
  Desk desk;
  desk.centre->report(sensor_finding(kRaised, 1));
  desk.centre->report(sensor_finding(kCleared, 2));
  desk.start("clear_after_s = 0.05");
  desk.centre->report(sensor_finding(kRaised, -3600));  // The sensor's clock was set back.
  EXPECT_TRUE(eventually([&] { return !desk.list().alerts(0).cleared(); }));
}

TEST(AlertCentre, ARevisionThatTheDiskLostGetsItsOldKeyAndANewSequence) {
  const Desk first;
  shake(first);
  const Desk second;
  shake(second);
  const v1::Alert lost = first.watcher->alerts().at(1);
  EXPECT_EQ(second.watcher->alerts().at(1).idempotency_key(), lost.idempotency_key());
  EXPECT_GT(second.watcher->alerts().at(0).sequence(), lost.sequence());
}

TEST(AlertCentre, HandsOverWhatItKeptForStoringAtTheStart) {
  Desk desk;
  shake(desk);
  desk.centre.reset();
  std::vector<v1::Alert> stored;
  const server::AlertCentre centre(desk.folder.path() / "alerts", {},
                                   [&](const v1::Alert& alert) { stored.push_back(alert); });
  EXPECT_EQ(story_of(stored), "2 escalated critical");
}

TEST(AlertCentre, AnExerciseNeverTouchesARealAlert) {
  const Desk desk;
  v1::Alert drill = drift_finding(0.02);
  drill.set_exercise(true);
  desk.centre->report(drill);
  desk.centre->report(drift_finding(0.006));
  const std::vector<v1::Alert> seen = desk.watcher->alerts();
  ASSERT_EQ(story_of(seen), "1 raised critical, 1 raised warning");
  EXPECT_THAT(seen[0].summary(), StartsWith("EXERCISE - CRITICAL"));
  EXPECT_FALSE(seen[1].exercise());
}

TEST(AlertCentre, BrokenTextInAFindingSurvivesARestartAsOneLine) {
  Desk desk;
  v1::Alert finding = sensor_finding(kRaised, 0);
  finding.set_detail("caf\xe9\nforged line \x1b[31m \xed\xa0\x80");
  desk.centre->report(finding);
  desk.start();
  EXPECT_THAT(desk.centre->standing().at(0).detail(),
              StartsWith("caf\uFFFD forged line  [31m \uFFFD"));
}

TEST(Acknowledgement, IsKeptUntilTheAlertEscalates) {
  Desk desk;
  desk.centre->report(drift_finding(0.006));
  for (int i = 0; i < 2; ++i)
    desk.acknowledge("hotel-e1-drift", "Duty", "On my\nway", {.name = "desk"});
  EXPECT_EQ(story_of(desk.watcher->alerts()), "1 raised warning, 2 acknowledged warning");
  desk.kill();
  desk.start();
  const v1::Alert alert = desk.list().alerts(0);
  EXPECT_EQ(alert.acknowledgement().note(), "On my\nway");
  EXPECT_EQ(alert.acknowledgement().caller(), "desk");
  EXPECT_THAT(alert.summary(), StartsWith("ACKNOWLEDGED by Duty - WARNING - hotel"));
  v1::ListAlertsRequest open;
  open.set_open_only(true);
  EXPECT_EQ(desk.list(open).alerts_size(), 0);
  desk.centre->report(drift_finding(0.012));
  EXPECT_EQ(desk.list(open).alerts_size(), 1);
}

TEST(Acknowledgement, IsRefusedWithTheRightCode) {
  const Desk desk;
  shake(desk);
  const std::string id = "hotel-e1-drift";
  EXPECT_EQ(refusal([&] { desk.acknowledge("other", "A"); }), ErrorCode::kNotFound);
  EXPECT_EQ(refusal([&] { desk.acknowledge(id, " \n"); }), ErrorCode::kInvalidArgument);
  EXPECT_EQ(refusal([&] { desk.acknowledge(id, "A", std::string(2001, 'x')); }),
            ErrorCode::kInvalidArgument);
  EXPECT_EQ(refusal([&] { desk.acknowledge(id, "A", "", {.buildings = {{"school"}}}); }),
            ErrorCode::kPermissionDenied);
  EXPECT_EQ(refusal([&] { desk.acknowledge(id, "A", "", {}, 1); }), ErrorCode::kFailedPrecondition);
  desk.acknowledge(id, "A", "", {}, 2);
  EXPECT_EQ(refusal([&] { desk.acknowledge(id, "B"); }), ErrorCode::kFailedPrecondition);
}

TEST(AlertApi, PagesGiveEachAlertOnceWhileAlertsChange) {
  const Desk desk;
  for (int i = 10; i < 55; ++i) desk.centre->report(drift_finding(0.006, "b" + std::to_string(i)));
  v1::ListAlertsRequest request;
  int expected = 54;
  do {
    const v1::ListAlertsResponse page = desk.list(request);
    for (const v1::Alert& alert : page.alerts())
      EXPECT_EQ(alert.building(), "b" + std::to_string(expected--));
    request.set_page_token(page.next_page_token());
    desk.centre->report(drift_finding(0.02, "b12"));
  } while (!request.page_token().empty());
  EXPECT_EQ(expected, 9);
  request.set_page_token("nonsense");
  EXPECT_EQ(refusal([&] { desk.list(request); }), ErrorCode::kInvalidArgument);
}

TEST(AlertApi, ACallerSeesOnlyItsBuildings) {
  const Desk desk;
  const Caller caller{.buildings = {{"school"}}};
  const auto watcher = desk.call("WatchAlerts", v1::WatchAlertsRequest(), caller);
  for (const char* building : {"hotel", "school", ""})
    desk.centre->report(drift_finding(0.006, building));
  ASSERT_EQ(watcher->alerts().size(), 1);
  EXPECT_EQ(watcher->alerts()[0].building(), "school");
  EXPECT_EQ(desk.list({}, caller).alerts_size(), 1);
  v1::WatchAlertsRequest request;
  request.set_after_sequence(0);
  EXPECT_EQ(desk.call("WatchAlerts", request, caller)->alerts().size(), 1);
  request.set_building("hotel");
  EXPECT_EQ(refusal([&] { desk.call("WatchAlerts", request, caller); }),
            ErrorCode::kPermissionDenied);
}

TEST(AlertApi, ADroppedWatcherResumesWithNothingMissed) {
  const Desk desk;
  desk.watcher->room = 10;
  int count = 0;
  const auto raise = [&] { desk.centre->report(drift_finding(0.006, std::to_string(count++))); };
  while (count < 150) raise();
  EXPECT_EQ(desk.watcher->refused, 1);

  v1::WatchAlertsRequest request;
  request.set_after_sequence(desk.watcher->alerts().back().sequence());
  const auto resumed = std::make_shared<Listener>();
  resumed->while_paced = [&] {
    if (count < 300) raise();
  };
  desk.call("WatchAlerts", request, {}, resumed);
  raise();
  int expected = 10;
  for (const v1::Alert& alert : resumed->alerts())
    EXPECT_EQ(alert.building(), std::to_string(expected++));
  EXPECT_EQ(expected, 301);
}

TEST(AlertLog, IsCompactedAsItGrows) {
  Desk desk("clear_after_s = 0");
  for (int i = 0; i < 3000; ++i) {
    v1::Alert finding = sensor_finding(i % 2 == 0 ? kRaised : kCleared, i);
    finding.set_detail(std::string(900, 'x'));  // 6 MB in all.
    desk.centre->report(finding);
    if (i % 100 == 0) desk.centre->sync();
  }
  ASSERT_TRUE(desk.centre->sync());
  EXPECT_LT(std::filesystem::file_size(desk.folder.path() / "alerts/alerts.log"), 1'500'000);
  desk.kill();
  desk.start();
  EXPECT_EQ(desk.list().alerts(0).revision(), 3000);
}

TEST(AlertLog, OfANewerVersionIsRefusedAndLeftAlone) {
  Desk desk;
  desk.centre.reset();
  const auto path = desk.folder.path() / "alerts/alerts.log";
  std::filesystem::remove(path);
  AppendLog(path).append(std::vector<std::string>{"plumbline alerts 2"});
  EXPECT_THAT([&] { desk.start(); },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("newer")));
  EXPECT_THAT(read_file(path), HasSubstr("alerts 2"));
}

}  // namespace
}  // namespace plumbline::tests
