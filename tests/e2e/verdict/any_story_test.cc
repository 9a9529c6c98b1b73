#include <gmock/gmock.h>

#include "tests/support/scenario.h"

namespace plumbline::tests {
namespace {

constexpr const char* kTower = R"(id = "tower"
story_heights_m = [3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5]
axis.x.period_s = 1.2
sensor = [{channel = "L0", level = 0, axis = "x", units = "m/s2"},
          {channel = "L12", level = 12, axis = "x", units = "m/s2"}]
)";

// The simulated building's largest drift is 0.65%, against a warning limit of 0.5%. Two sensors
// show that some story may have passed it, but not which.
TEST(AnyStory, TwelveStoriesWithGroundAndRoofSensorsWarnThoughNoOneStoryIsLikely) {
  const Scenario scenario(
      {"--seed", "8", "--pga-g", "0.53", "--duration-s", "10", "--model", "hysteretic"}, kTower);
  const v1::Assessment assessment = scenario.analyze();
  for (const v1::StoryAssessment& story : assessment.axes(0).stories()) {
    ASSERT_LT(story.warning_probability(), assessment.probability_threshold());
  }
  EXPECT_EQ(assessment.verdict(), v1::VERDICT_WARNING);
  EXPECT_EQ(assessment.governing().verdict(), v1::VERDICT_WARNING);
  EXPECT_THAT(assessment.headline(), testing::StartsWith("Some story may have exceeded"));
}

}  // namespace
}  // namespace plumbline::tests
