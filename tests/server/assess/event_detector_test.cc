#include "server/assess/event_detector.h"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>

#include "estimators/signal/random.h"

namespace plumbline::server {
namespace {

struct Found {
  double trigger_s = 0;
  double confirmed_s = 0;
  double end_s = 0;
  bool went_blind = false;
};

using Motion = std::function<double(double time_s, std::size_t channel)>;

std::vector<Found> detect(double duration_s, std::size_t channels, const Motion& motion,
                          double noise_m_per_s2 = 0.0005) {
  EventDetector detector({}, channels);
  estimators::Random random(1);
  std::vector<Found> found;
  std::vector<double> frame(channels);
  for (int i = 0; i < duration_s * 100; ++i) {
    const double time_s = i / 100.0;
    for (std::size_t c = 0; c < channels; ++c) {
      frame[c] = motion(time_s, c) + noise_m_per_s2 * random.normal();
    }
    const EventDetector::Change change = detector.push(to_ns(time_s), frame);
    if (change == EventDetector::Change::kBegan) {
      found.push_back({to_seconds(*detector.trigger_ns()), time_s});
    } else if (change == EventDetector::Change::kEnded) {
      found.back().end_s = time_s;
      found.back().went_blind = detector.went_blind();
    }
  }
  return found;
}

double burst(double time_s, double from_s, double to_s, double amplitude, double period_s = 0.5) {
  if (time_s < from_s || time_s >= to_s) return 0;
  return amplitude * std::sin(2 * std::numbers::pi * (time_s - from_s) / period_s);
}

TEST(EventDetector, AnEventIsConfirmedAfterItsMinimumAndEndsAfterItsQuiet) {
  const auto found = detect(80, 3, [](double t, auto) { return burst(t, 20, 40, 0.5); });
  ASSERT_EQ(found.size(), 1);
  EXPECT_DOUBLE_EQ(found[0].trigger_s, 20);
  EXPECT_DOUBLE_EQ(found[0].confirmed_s, 21);
  EXPECT_DOUBLE_EQ(found[0].end_s, 55);
}

TEST(EventDetector, AnAftershockIsAnEventOfItsOwn) {
  const auto found =
      detect(130, 3, [](double t, auto) { return burst(t, 10, 30, 2) + burst(t, 70, 80, 0.05); });
  ASSERT_EQ(found.size(), 2);
  EXPECT_DOUBLE_EQ(found[1].trigger_s, 70);
}

TEST(EventDetector, ARecordThatBeginsInMidShakeIsAnEventFromItsStart) {
  const auto found = detect(40, 1, [](double t, auto) { return burst(t, -3.1, 10, 0.03); });
  ASSERT_EQ(found.size(), 1);
  EXPECT_DOUBLE_EQ(found[0].trigger_s, 0);
}

TEST(EventDetector, SlowSteadySwayIsOneEvent) {
  const auto found = detect(260, 1, [](double t, auto) { return burst(t, 10, 220, 0.03, 6); });
  ASSERT_EQ(found.size(), 1);
  EXPECT_GT(found[0].end_s, 230);
}

TEST(EventDetector, EndlessShakingIsCutAtTheMaximumAndGoesOn) {
  const auto found = detect(700, 1, [](double t, auto) { return burst(t, 0, 700, 1); });
  ASSERT_EQ(found.size(), 2);
  EXPECT_DOUBLE_EQ(found[0].end_s, 600);
  EXPECT_DOUBLE_EQ(found[1].trigger_s, 600);
}

TEST(EventDetector, NoiseOfAnySensorIsNoEvent) {
  for (const double noise : {0.001, 0.02, 0.15}) {
    EXPECT_TRUE(detect(1800, 1, [](double, auto) { return 0; }, noise).empty()) << noise;
  }
}

TEST(EventDetector, ABriefJoltIsNoEvent) {
  EXPECT_TRUE(detect(40, 3, [](double t, auto) { return burst(t, 10, 10.5, 5); }).empty());
}

TEST(EventDetector, OneOfSeveralChannelsCountsOnlyWhenViolent) {
  const auto alone = [](double amplitude) {
    return detect(40, 4,
                  [=](double t, auto c) { return c == 2 ? burst(t, 10, 20, amplitude) : 0; });
  };
  EXPECT_TRUE(alone(0.1).empty());
  EXPECT_EQ(alone(1).size(), 1);
}

TEST(EventDetector, LosingEveryChannelInStrongShakingIsNoted) {
  const auto lost_at = [](double lost_s) {
    return detect(60, 2, [=](double t, auto) { return t < lost_s ? burst(t, 10, 20, 1) : NAN; });
  };
  EXPECT_TRUE(lost_at(15).at(0).went_blind);
  EXPECT_FALSE(lost_at(28).at(0).went_blind);
}

}  // namespace
}  // namespace plumbline::server
