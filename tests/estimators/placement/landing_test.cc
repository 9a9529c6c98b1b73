#include <gmock/gmock.h>

#include "estimators/placement/simulation/landing_trial.h"

namespace plumbline::estimators::placement {
namespace {

using testing::Contains;
using testing::Field;

// The vehicle swings 1 m each way along x, 2 m above the pad.
class Swing {
 public:
  static double place_m(double time_s) { return std::sin(2 * time_s); }

  // Frames come 50 ms late, every 12 steps.
  void fly(double duration_s, bool seeing) {
    for (int i = 0; i < duration_s * kImuRateHz; ++i) {
      const double time_s = ++steps_ / kImuRateHz;
      filter.advance({.time_s = time_s,
                      .velocity_m_per_s = {2 * std::cos(2 * time_s)},
                      .acceleration_m_per_s2 = {-4 * place_m(time_s - 0.5 / kImuRateHz)}});
      if (seeing && steps_ % 12 == 0) see(0.05);
    }
  }
  Fusion see(double late_s, double error_m = 0) {
    const double exposure_s = steps_ / kImuRateHz - late_s;
    return filter.fuse(exposure_s, {.position_m = {error_m - place_m(exposure_s), 0, 2}});
  }
  double error_m() const {
    return std::abs(filter.estimate()->offset_m.x + place_m(steps_ / kImuRateHz));
  }

  LandingFilter filter;

 private:
  int steps_ = 0;
};

TEST(LandingFilter, CarriesLateFramesToThePresentAndCoastsWithoutThem) {
  Swing swing;
  swing.fly(3, true);
  EXPECT_LT(swing.error_m(), 1e-3);  // Taken as fresh, they would be 10 cm off.
  const double deviation_m = swing.filter.estimate()->deviation_m;
  swing.fly(2, false);
  EXPECT_LT(swing.error_m(), 5e-3);
  EXPECT_GT(swing.filter.estimate()->deviation_m, 3 * deviation_m);
  EXPECT_EQ(swing.see(0.5), Fusion::kTooLate);
  EXPECT_EQ(swing.see(0.05), Fusion::kFused);
}

TEST(LandingFilter, GatesAWildFrameButFollowsARunOfThem) {
  Swing swing;
  swing.fly(3, true);
  EXPECT_EQ(swing.see(0.01, 0.5), Fusion::kRejected);
  EXPECT_LT(swing.error_m(), 1e-3);
  for (int i = 0; i < 10; ++i) swing.see(0.01, 0.5);
  EXPECT_NEAR(swing.error_m(), 0.5, 0.01);
}

TEST(LandingFilter, TakesTwoPercentOfTheRangeAsItsNoise) {
  LandingFilter filter;
  filter.advance({.ground_from_vehicle = {Rotation::from_yaw(90 * kDegree)}});
  filter.fuse(0, {.position_m = {3, 0, 4}});
  EXPECT_NEAR(filter.estimate()->deviation_m, 0.1, 1e-9);
  EXPECT_NEAR(filter.estimate()->offset_m.y, 3, 1e-9);  // It faces east.
}

std::vector<Phase> phases_of(const LandingTrial& trial) {
  std::vector<Phase> phases(trial.history.size());
  std::ranges::transform(trial.history, phases.begin(), &Transition::phase);
  return phases;
}

TEST(Landing, GoesThroughEveryPhaseAndDelayCompensationHelps) {
  using enum Phase;
  const LandingTrial trial = fly_landing_trial({}, 1);
  EXPECT_THAT(phases_of(trial), testing::ElementsAre(kTakeOff, kMoveOn, kSearch, kAlign, kLand,
                                                     kRecord, kTakeOff, kReturn, kDescend, kDone));
  EXPECT_LT(trial.offset_m.norm(), 0.1);
  EXPECT_NEAR(trial.tally.delay_sum_s / trial.tally.frames, 0.049, 0.004);
  EXPECT_GT(fly_landing_trial({.delay_compensation = false}, 1).tally.tracking_error_m(),
            1.2 * trial.tally.tracking_error_m());
}

TEST(Landing, SurvivesTwoSecondsWithoutThePad) {
  const LandingTrial trial = fly_landing_trial({.blackout_s = 2}, 2);
  EXPECT_GT(trial.tally.longest_coast_s, 2);
  EXPECT_TRUE(trial.landed);
  EXPECT_LT(trial.offset_m.norm(), 0.1);
  EXPECT_THAT(trial.history, testing::Each(Field(&Transition::cause, Cause::kPlanned)));
}

TEST(Landing, GivesUpALostPadAndGoesHome) {
  const LandingTrial trial = fly_landing_trial({.blackout_s = 1000}, 1);
  EXPECT_FALSE(trial.landed);
  EXPECT_THAT(trial.history, Contains(Field(&Transition::cause, Cause::kPadLost)));
  EXPECT_THAT(trial.history, Contains(Field(&Transition::cause, Cause::kTimeLimit)));
  EXPECT_LT((trial.offset_m + Vector3{8, 0, 0}).norm(), 2);  // Home, as well as GPS knows it.
}

TEST(Landing, ALowBatteryTurnsItBackOrKeepsItOnTheGround) {
  const LandingTrial back = fly_landing_trial({.battery_share = 0.225}, 1);
  EXPECT_FALSE(back.landed);
  EXPECT_THAT(back.history, Contains(Field(&Transition::cause, Cause::kLowBattery)));
  EXPECT_THAT(phases_of(back), Contains(Phase::kReturn));
  EXPECT_THAT(phases_of(fly_landing_trial({.battery_share = 0.1}, 1)),
              testing::ElementsAre(Phase::kTakeOff, Phase::kDone));
}

}  // namespace
}  // namespace plumbline::estimators::placement
