#include "server/assess/cross_checks.h"

#include <gtest/gtest.h>

#include <set>

namespace plumbline::server {
namespace {

struct Story {
  int number = 1;
  double drift_ratio = 0.002;
  double high = 0.003;
  double stiffness_ratio = 1;
};

// Of a NORMAL building of four stories, all quiet but one.
v1::DoubtKind doubt_of(const std::set<int>& measured, const Story& own) {
  v1::Event event;
  v1::AxisAssessment& axis = *event.mutable_assessment()->add_axes();
  axis.set_axis("x");
  axis.set_verdict(v1::VERDICT_NORMAL);
  for (int level = 0; level <= 4; ++level) {
    axis.add_levels()->set_measured(measured.contains(level));
    if (level == 0) continue;
    const Story values = level == own.number ? own : Story();
    v1::StoryAssessment& story = *axis.add_stories();
    story.set_story(level);
    story.set_warning_drift_ratio(0.005);
    story.set_critical_drift_ratio(0.01);
    story.mutable_peak_drift_ratio()->set_value(values.drift_ratio);
    story.mutable_peak_drift_ratio()->set_high(values.high);
    story.mutable_stiffness_ratio()->set_value(values.stiffness_ratio);
  }
  cross_check(event);
  const auto& doubts = event.assessment().doubts();
  return doubts.empty() ? v1::DOUBT_KIND_UNSPECIFIED : doubts[0].kind();
}

TEST(CrossChecks, ABandThatReachesItsLimitIsDoubtedUnlessItsStoryLiesBetweenSensors) {
  constexpr v1::DoubtKind kDoubted = v1::DOUBT_KIND_NEAR_LIMIT_UNMEASURED;
  EXPECT_EQ(doubt_of({4}, {.number = 1, .high = 0.006}), kDoubted);
  EXPECT_EQ(doubt_of({2, 4}, {.number = 2, .high = 0.006}), kDoubted);
  EXPECT_EQ(doubt_of({0, 2}, {.number = 3, .high = 0.006}), kDoubted);
  EXPECT_EQ(doubt_of({2, 4}, {.number = 3, .high = 0.006}), v1::DOUBT_KIND_UNSPECIFIED);
  EXPECT_EQ(doubt_of({4}, {}), v1::DOUBT_KIND_UNSPECIFIED);
}

TEST(CrossChecks, CrackingExplainsALossOfStiffnessOnlyBetweenSensors) {
  constexpr v1::DoubtKind kDoubted = v1::DOUBT_KIND_STIFFNESS_CONTRADICTS_DRIFT;
  EXPECT_EQ(doubt_of({0, 4}, {.stiffness_ratio = 0.4}), v1::DOUBT_KIND_UNSPECIFIED);
  EXPECT_EQ(doubt_of({4}, {.stiffness_ratio = 0.4}), kDoubted);
  EXPECT_EQ(doubt_of({0, 4}, {.drift_ratio = 0.0005, .stiffness_ratio = 0.4}), kDoubted);
  EXPECT_EQ(doubt_of({0, 4}, {.stiffness_ratio = 0.2}), kDoubted);
}

}  // namespace
}  // namespace plumbline::server
