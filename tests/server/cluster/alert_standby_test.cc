#include "server/alerts/alert_standby.h"

#include <gmock/gmock.h>

#include "base/time.h"
#include "proto/messages.h"
#include "server/alerts/acknowledging.h"
#include "server/alerts/alert_rules.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;
using testing::IsEmpty;
using testing::SizeIs;

constexpr const char* kId = "hotel-20260301T040506Z-drift";
constexpr const char* kRoute = "hook";

v1::Alert finding(v1::Severity severity, double drift_ratio,
                  v1::AlertChange change = v1::ALERT_CHANGE_RAISED) {
  v1::Alert alert;
  alert.set_id(kId);
  alert.set_kind(v1::ALERT_KIND_DRIFT);
  alert.set_building("hotel");
  alert.set_severity(severity);
  alert.set_change(change);
  alert.mutable_drift()->set_story(1);
  alert.mutable_drift()->mutable_peak_drift_ratio()->set_value(drift_ratio);
  return alert;
}

// The pure parts of one node's alert centre.
struct Side {
  explicit Side(AlertPart own_part) : part(own_part) {}

  void publish(v1::Alert next) {
    static TimeNs wall_ns = 0;
    stamp(next, ledger.find(kId), to_timestamp(wall_ns += kSecondNs), {});
    ledger.add(next, routes);
  }
  void send(const v1::Alert& found) {
    if (auto next = revised(ledger.find(kId), found)) publish(*next);
  }
  void report(const v1::Alert& found) {
    if (!backup.holds_back(found, now)) send(found);
  }
  void acknowledge(const std::string& name) {
    const auto taken = make_acknowledgement({}, name, "", to_timestamp(kSecondNs));
    publish(decide_acknowledgement(ledger.find(kId), {}, taken).revision.value_or(v1::Alert()));
  }
  void wait(std::chrono::milliseconds time) {
    for (const v1::Alert& found : backup.take_due(routes, now += time).findings) send(found);
  }
  void hear(const Side& other) { backup.hear(other.alert(), now); }
  // Returns the keys of all that waited.
  std::vector<std::string> deliver() {
    std::vector<std::string> keys;
    for (const AlertPointer& revision : ledger.queues()[kRoute].all()) {
      ledger.record_attempt(kRoute, *revision, "", {});
      keys.push_back(revision->idempotency_key());
    }
    return keys;
  }
  const v1::Alert& alert() const { return *ledger.find(kId); }

  AlertPart part;
  const std::vector<AlertRoute> routes = {{.name = kRoute}};
  AlertStandby::Time now;
  Ledger ledger{{}, [](const v1::Alert&) {}};
  AlertStandby backup{ledger, [this](const v1::Alert&) { return part; }};
};

class TwoAlertCentres : public testing::Test {
 protected:
  Side leader{AlertPart::kSends};
  Side standby{AlertPart::kStandsBy};
};

TEST_F(TwoAlertCentres, WhatTheLeaderDeliversIsNotRepeated) {
  for (Side* side : {&standby, &leader}) side->report(finding(v1::SEVERITY_CRITICAL, 0.012));
  EXPECT_THAT(leader.deliver(), SizeIs(1));
  standby.hear(leader);
  standby.wait(1min);
  EXPECT_THAT(standby.deliver(), IsEmpty());
}

TEST_F(TwoAlertCentres, AnAlarmHasOneKeyWhateverFiguresAndWarningsCameBefore) {
  leader.report(finding(v1::SEVERITY_WARNING, 0.006));
  leader.report(finding(v1::SEVERITY_CRITICAL, 0.011));
  standby.report(finding(v1::SEVERITY_CRITICAL, 0.014));
  standby.wait(1s);
  EXPECT_THAT(standby.deliver(), IsEmpty());
  standby.wait(300ms);
  const std::vector<std::string> keys = leader.deliver();
  ASSERT_THAT(keys, SizeIs(2));
  EXPECT_NE(keys[0], keys[1]);
  EXPECT_THAT(standby.deliver(), testing::ElementsAre(keys[1]));
}

TEST_F(TwoAlertCentres, WhatTheLeaderRaisedAndCouldNotDeliverIsSentInTime) {
  leader.report(finding(v1::SEVERITY_WARNING, 0.006));
  standby.hear(leader);
  standby.wait(1s);
  leader.report(finding(v1::SEVERITY_CRITICAL, 0.011));
  standby.hear(leader);
  standby.wait(300ms);
  EXPECT_THAT(standby.deliver(), testing::ElementsAre(leader.alert().idempotency_key()));
  leader.hear(standby);
  EXPECT_THAT(leader.deliver(), IsEmpty());
}

TEST_F(TwoAlertCentres, ANodeThatOnlyShowsABuildingSendsOnceItRunsIt) {
  standby.part = AlertPart::kShows;
  leader.report(finding(v1::SEVERITY_CRITICAL, 0.011));
  standby.hear(leader);
  standby.wait(1min);
  EXPECT_THAT(standby.deliver(), IsEmpty());
  standby.part = AlertPart::kSends;
  standby.wait(2s);
  EXPECT_THAT(standby.deliver(), SizeIs(1));
}

TEST_F(TwoAlertCentres, AResultThatReturnsToAnEarlierOneIsNewsAgain) {
  for (const double drift_ratio : {0.012, 0.02, 0.012}) {
    leader.report(finding(v1::SEVERITY_CRITICAL, drift_ratio, v1::ALERT_CHANGE_FINAL));
  }
  const std::vector<std::string> keys = leader.deliver();
  ASSERT_THAT(keys, SizeIs(3));
  EXPECT_NE(keys[0], keys[2]);
}

TEST_F(TwoAlertCentres, AfterAPartitionBothHaveTheFinalEstimateAndBothAcknowledgements) {
  standby.part = AlertPart::kSends;
  for (Side* side : {&leader, &standby}) side->report(finding(v1::SEVERITY_CRITICAL, 0.012));
  standby.acknowledge("Guard");
  leader.acknowledge("Duty engineer");
  leader.report(finding(v1::SEVERITY_CRITICAL, 0.013, v1::ALERT_CHANGE_FINAL));
  leader.hear(standby);
  standby.hear(leader);
  for (const Side* side : {&leader, &standby}) {
    EXPECT_TRUE(side->alert().final_estimate());
    EXPECT_EQ(side->alert().acknowledgement().name(), "Duty engineer");
    ASSERT_THAT(side->alert().earlier_acknowledgements(), SizeIs(1));
    EXPECT_EQ(side->alert().earlier_acknowledgements(0).name(), "Guard");
  }
  EXPECT_EQ(leader.backup.hear(standby.alert(), leader.now), nullptr);
}

TEST_F(TwoAlertCentres, AWarningThatWasAcknowledgedElsewhereDoesNotSilenceACriticalAlert) {
  standby.part = AlertPart::kSends;
  standby.report(finding(v1::SEVERITY_WARNING, 0.006));
  standby.acknowledge("Guard");
  leader.report(finding(v1::SEVERITY_CRITICAL, 0.012));
  standby.hear(leader);
  leader.hear(standby);
  for (const Side* side : {&leader, &standby}) {
    EXPECT_EQ(side->alert().severity(), v1::SEVERITY_CRITICAL);
    EXPECT_TRUE(is_open_alert(side->alert()));
    EXPECT_EQ(side->alert().revision(), 3);
  }
  EXPECT_THAT(leader.deliver(), SizeIs(1));
}

}  // namespace
}  // namespace plumbline::server
