#include <gmock/gmock.h>

#include <cstdio>

#include "estimators/drift/bands.h"
#include "estimators/survey/survey_simulation.h"

namespace plumbline::estimators::survey {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

const std::vector<LeaningStory> kPlumb = {{4}, {3}};
const std::vector<LeaningStory> kLeaning = {{4, 0.012}, {3, -0.003}};

std::vector<StoryLean> against_as_built(const Survey& survey,
                                        std::span<const double> heights_m = {}) {
  return Comparison(as_built(survey), solve_survey(survey)).story_leans(heights_m);
}

struct Coverage {
  void add(double error, double deviation) {
    ++count;
    held += std::abs(error) <= kNormal95 * deviation ? 1 : 0;
  }
  void add(const std::vector<StoryLean>& leans) {
    for (const auto& [axis, story, drift, centre, spanned] : leans) {
      add(drift.drift_ratio - (axis == 0 ? kLeaning[story - 1].drift_ratio : 0),
          drift.standard_deviation);
    }
  }
  void expect_honest(const char* name) const {
    std::printf("%s: %.1f%% of %.0f in their bands\n", name, 100 * held / count, count);
    EXPECT_NEAR(held / count, 0.9, 0.05) << name;
  }

  double count = 0;
  double held = 0;
};

TEST(StoryLean, BandsOfAChainHoldTheTruthNineTimesInTen) {
  Coverage coverage;
  for (int seed = 1; seed <= 400; ++seed)
    coverage.add(against_as_built(simulate_chain(kLeaning, {}, seed).survey));
  coverage.expect_honest("chain");
}

TEST(StoryLean, BandsOfJointsHoldTheTruthNineTimesInTen) {
  Coverage as_built_drift;
  Coverage drift;
  Coverage turns;
  for (std::uint64_t seed = 1; seed <= 120; ++seed) {
    const JointNoise coarse = {.installation_share = 0.1, .installation_seed = seed};
    const SolvedSurvey before = solve_survey(simulate_joints(kPlumb, coarse, 1000 + seed).survey);
    const SolvedSurvey after = solve_survey(simulate_joints(kLeaning, coarse, seed).survey);
    as_built_drift.add(Comparison(as_built(after), after).story_leans());
    const Comparison comparison(before, after);
    drift.add(comparison.story_leans());
    for (const auto& movement : comparison.movements(
             std::array{after.stations[seed % 27].node, after.stations[(seed + 13) % 27].node})) {
      for (int part = 0; part < 3; ++part)
        turns.add(movement->turn_rad.parts()[part], movement->deviation.turn_rad.parts()[part]);
    }
  }
  as_built_drift.expect_honest("against as built");
  drift.expect_honest("against before");
  turns.expect_honest("rotations");
}

TEST(StoryLean, ATwistedStoryIsJudgedAtItsWorstColumn) {
  constexpr double kTwistRad = 0.005;
  const auto leans =
      against_as_built(simulate_joints({{4, 0.001, kTwistRad}}, {.scale = 0}, 1).survey);
  // The corner is 6.092 m from the middle each way.
  EXPECT_NEAR(leans[0].drift.drift_ratio,
              0.001 + 6.092 * (std::sin(kTwistRad) + 1 - std::cos(kTwistRad)) / 4, 1e-8);
  EXPECT_NEAR(leans[0].centre_drift_ratio.value(), 0.001, 1e-8);
}

TEST(StoryLean, ASkippedLevelGivesBothStoriesTheirMean) {
  Survey survey = simulate_chain(kLeaning, {.scale = 0}, 1).survey;
  survey.stations.erase(survey.stations.begin() + 1);
  const auto leans = against_as_built(survey);
  ASSERT_EQ(leans.size(), 4);
  EXPECT_NEAR(leans[1].drift.drift_ratio, (0.048 - 0.009) / 7, 1e-9);
  EXPECT_EQ(leans[1].stories_spanned, 2);
}

TEST(StoryLean, HeightsThatAreNotTheBuildingsAreRefused) {
  const Survey survey = simulate_chain(kLeaning, {}, 1).survey;
  EXPECT_THAT([&] { against_as_built(survey, std::array{4.0, 9.8}); },
              ThrowsMessage<std::invalid_argument>(HasSubstr(R"("M2", on level 2, is 300 cm)")));
  EXPECT_THAT([&] { against_as_built(survey, std::array{4.0}); },
              ThrowsMessage<std::invalid_argument>(HasSubstr("above the roof")));
}

}  // namespace
}  // namespace plumbline::estimators::survey
