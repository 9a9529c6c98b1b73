// A start at which too many buildings wait to warm up, so that this one does not.

#include "tests/server/fault_simulation/scripted.h"

namespace plumbline::tests {
namespace {

class ColdStart : public Scripted {
 protected:
  void restart_cold() {
    server_.reset();
    server_.emplace(disk_, world_, random_);
    server_->warm_ups.set_shards(0);
    server_->portfolio().configure(buildings_);
  }
};

TEST_F(ColdStart, TakesSamplesAtOnceAndIsNormalOnlyWhenTheEarlierOnesHaveBeenSearched) {
  quakes_.clear();
  stream(0, 50);
  restart_cold();
  server_->stalled = {Lane::kBackground};
  stream(50, 53);
  EXPECT_GT(stored_, 50);
  stream(53, 70);
  EXPECT_EQ(state().verdict(), v1::VERDICT_UNKNOWN);
  server_->stalled.clear();
  stream(70, 90);
  EXPECT_EQ(state().verdict(), v1::VERDICT_NORMAL);
}

TEST_F(ColdStart, FindsAnEarthquakeThatWasAcknowledgedAndNeverCommitted) {
  stream(0, 20);
  server_->stalled = {Lane::kSaving};
  stream(20, 70);
  ASSERT_EQ(stored_, 70);
  restart_cold();
  ASSERT_FALSE(has_critical_alert());
  for (int second = 70; second < 100; ++second) {
    stream(second, second + 1);
    EXPECT_NE(state().verdict(), v1::VERDICT_NORMAL) << second;
  }
  EXPECT_TRUE(has_critical_alert());
}

TEST_F(ColdStart, InTheLastOfAnEarthquakeThatCutThePowerIsNotNormal) {
  quakes_ = {{30, false}};
  stream(0, 29);
  restart_cold();
  stream(30 + static_cast<int>(kShakingS) - 3, 100);
  ASSERT_EQ(server_->memory.events.size(), 1);
  EXPECT_EQ(state().verdict(), v1::VERDICT_UNKNOWN);
}

TEST_F(ColdStart, AStreamThatOpensLateIsNotTakenForSilent) {
  quakes_.clear();
  wait(40);
  server_->owner("hotel").ingest(
      {.blocks = {ingest::slice(second_of_samples(40, world_.wall_ns, quakes_).front(),
                                world_.wall_ns, world_.wall_ns + kSecondNs / 10)},
       .acknowledge = [](const auto&) {}});
  wait(2);
  EXPECT_FALSE(server_->memory.alerts.contains("hotel-silent"));
}

TEST_F(ColdStart, InMidShakeGivesOneEventWithItsAlert) {
  stream(0, 33);
  restart_cold();
  stream(33, 100);
  ASSERT_EQ(server_->memory.events.size(), 1);
  EXPECT_FALSE(state().event().assessment().provisional());
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_TRUE(has_critical_alert());
}

}  // namespace
}  // namespace plumbline::tests
