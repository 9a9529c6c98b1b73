#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "estimators/drift/building_drift.h"
#include "estimators/signal/integration.h"
#include "estimators/signal/random.h"
#include "tests/bench/estimators/study_cases.h"

namespace plumbline::estimators {
namespace {

using testing::Contains;
using testing::Field;
using testing::HasSubstr;
using tests::feed;
using tests::instrumented;
using tests::Layout;
using tests::StudyCase;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr int kWeakStory = 2;

StudyCase six_stories(SimulationOptions options) {
  StudyCase study{.described = {.story_heights_m = std::vector(6, 3.5)}};
  study.described.axes[0].period_s = 0.7;
  for (int level = 0; level <= 6; ++level) study.described.sensors.push_back({level});
  options.duration_s = 15;
  options.lead_in_s = 5;
  options.tail_s = 10;
  study.simulation = simulate(study.described, options);
  return study;
}

const StudyCase& damaged() {
  static const StudyCase study = six_stories(
      {.pga_g = 0.4, .hysteresis = Hysteresis{.weak_story = kWeakStory}, .period_ratio = 1.1});
  return study;
}

AxisEstimate final_estimate(const tests::Instrumented& building, const DriftOptions& options = {}) {
  return estimate_final(building.model, options, building.record).front();
}

const Band& weak_drift(const AxisEstimate& estimate) {
  return estimate.state.stories.at(kWeakStory - 1).peak_drift_ratio;
}

double largest_drift(const AxisEstimate& estimate) {
  double largest = 0;
  for (const StoryEstimate& story : estimate.state.stories) {
    largest = std::max(largest, story.peak_drift_ratio.value);
  }
  return largest;
}

double error_of(const AxisEstimate& estimate, const StudyCase& study) {
  return std::abs(largest_drift(estimate) / peak_magnitude(study.truth().peak_drift_ratio) - 1);
}

MATCHER_P(Holds, truth, "") {
  *result_listener << "the band is " << arg.low << " to " << arg.high;
  return arg.low <= truth && truth <= arg.high;
}

TEST(Auto, ChoosesByTheSensorsAndSaysWhy) {
  const auto choice = [](Layout layout) {
    return capabilities(instrumented(damaged(), layout).model, {}).front();
  };
  EXPECT_EQ(choice(Layout::kGroundAndRoof).method, Method::kMarginalParticle);
  EXPECT_EQ(choice(Layout::kMiddleAndRoof).method, Method::kAdaptiveKalman);
  EXPECT_THAT(choice(Layout::kRoof).method_reason, HasSubstr("the ground is not measured"));
  auto building = instrumented(damaged(), Layout::kGroundAndRoof);
  std::ranges::fill(building.record.front(), kNan);
  EXPECT_EQ(final_estimate(building).method, Method::kAdaptiveKalman);
}

TEST(Auto, FindsAWeakStoryBetweenSensorsThatInterpolationMisses) {
  const auto building = instrumented(damaged(), Layout::kThreeLevels);
  const AxisTruth& truth = damaged().truth();
  const AxisEstimate estimate = final_estimate(building);
  EXPECT_GT(error_of(final_estimate(building, {.method = Method::kInterpolation}), damaged()), 0.3);
  EXPECT_LT(error_of(estimate, damaged()), 0.15);
  EXPECT_THAT(weak_drift(estimate), Holds(truth.peak_drift_ratio[kWeakStory - 1]));
  EXPECT_THAT(*estimate.state.stories[kWeakStory - 1].stiffness_ratio,
              Holds(truth.stiffness_ratio[kWeakStory - 1]));
}

TEST(Auto, KeepsThePermanentDriftOfACleanRecord) {
  const StudyCase study = six_stories(
      {.pga_g = 0.5, .pulse_period_s = 1.2, .hysteresis = Hysteresis{.weak_story = kWeakStory}});
  const auto building = instrumented(study, {0, kWeakStory - 1, kWeakStory, 6});
  const AxisTruth& truth = study.truth();
  const double residual = truth.residual_drift_ratio[kWeakStory - 1];
  ASSERT_GT(std::abs(residual), 0.001);
  const AxisEstimate estimate = final_estimate(building);
  const auto& floors_m = estimate.history->displacement_m;
  EXPECT_NEAR((floors_m[kWeakStory - 1].back() - floors_m[kWeakStory - 2].back()) / 3.5 / residual,
              1, 0.3);
  EXPECT_LT(error_of(estimate, study), 0.05);
}

TEST(Auto, RepeatsForOneSeedAndVariesLittleBetweenSeeds) {
  const auto building = instrumented(damaged(), Layout::kThreeLevels);
  const AxisEstimate first = final_estimate(building);
  EXPECT_EQ(final_estimate(building).samples.drift_ratio, first.samples.drift_ratio);
  const AxisEstimate other = final_estimate(building, {.seed = 2});
  EXPECT_NE(other.samples.drift_ratio, first.samples.drift_ratio);
  EXPECT_NEAR(largest_drift(other) / largest_drift(first), 1, 0.05);
}

// `particle` is the one method that spreads its work over threads.
TEST(Particle, GivesTheSameDrawsOnAnyNumberOfThreads) {
  const auto building = instrumented(damaged(), Layout::kThreeLevels);
  const auto draws_on = [&](int threads) {
    const AxisEstimate estimate =
        final_estimate(building, {.method = Method::kParticle, .threads = threads});
    EXPECT_EQ(estimate.method, Method::kParticle);
    return estimate.samples.drift_ratio;
  };
  EXPECT_EQ(draws_on(1), draws_on(3));
}

TEST(Auto, OneRoofSensorFindsTheTruePeriodOfAnElasticBuilding) {
  const StudyCase study = six_stories({.pga_g = 0.05, .period_ratio = 1.2});
  const auto building = instrumented(study, Layout::kRoof);
  FastDrift fast(building.model, {});
  feed(fast, building.record);
  for (const AxisEstimate& estimate : {final_estimate(building), fast.estimate(0).front()}) {
    EXPECT_EQ(estimate.method, Method::kAdaptiveKalman);
    EXPECT_NEAR(estimate.state.period_s->value / study.truth().initial_period_s, 1, 0.08);
    EXPECT_THAT(weak_drift(estimate), Holds(study.truth().peak_drift_ratio[kWeakStory - 1]));
    EXPECT_THAT(estimate.notices, Contains(Field(&Notice::code, "model_driven")));
  }
}

TEST(Auto, CarriesOnWithWiderBandsWhenASensorDiesInMidEvent) {
  const std::set<int> levels = {0, kWeakStory - 1, kWeakStory, 6};
  const Band whole = weak_drift(final_estimate(instrumented(damaged(), levels)));
  for (const int dead : {0, 2}) {
    auto building = instrumented(damaged(), levels);
    std::fill(building.record[dead].begin() + 700, building.record[dead].end(), kNan);
    const AxisEstimate estimate = final_estimate(building);
    EXPECT_TRUE(estimate.reliable);
    EXPECT_EQ(estimate.method, dead == 0 ? Method::kAdaptiveKalman : Method::kMarginalParticle);
    EXPECT_THAT(estimate.notices, Contains(Field(&Notice::code, "sensor_out")));
    const Band& band = weak_drift(estimate);
    EXPECT_THAT(band, Holds(damaged().truth().peak_drift_ratio[kWeakStory - 1])) << dead;
    if (dead > 0) {
      EXPECT_GT(band.high / band.low, whole.high / whole.low);
    }
  }
}

TEST(Auto, KeepsTheStiffnessLostBeforeTheGroundSensorDied) {
  auto building = instrumented(damaged(), {0, kWeakStory - 1, kWeakStory, 6});
  std::fill(building.record[0].begin() + 1600, building.record[0].end(), kNan);
  const AxisEstimate estimate = final_estimate(building);
  EXPECT_EQ(estimate.method, Method::kAdaptiveKalman);
  EXPECT_NEAR(estimate.state.stories[kWeakStory - 1].stiffness_ratio->value,
              damaged().truth().stiffness_ratio[kWeakStory - 1], 0.1);
}

TEST(Auto, ASensorThatStopsDeadAndSendsOnlyNoiseIsOut) {
  for (const Layout layout : {Layout::kRoof, Layout::kMiddleAndRoof, Layout::kThreeLevels}) {
    auto building = instrumented(damaged(), layout);
    const auto out = Contains(Field(&Notice::code, "sensor_out"));
    EXPECT_THAT(final_estimate(building).notices, testing::Not(out));
    Random random(1);
    std::vector<double>& roof = building.record.back();
    std::generate(roof.begin() + 750, roof.end(), [&] { return 0.001 * random.normal(); });
    const AxisEstimate estimate = final_estimate(building);
    EXPECT_THAT(estimate.notices, out);
    EXPECT_EQ(estimate.reliable, layout != Layout::kRoof);
  }
}

TEST(Auto, DistrustsAPeriodFarBeyondTheOneOnFile) {
  auto building = instrumented(damaged(), Layout::kFiveLevels);
  building.model.axes[0].period_s = 0.2;
  const AxisEstimate estimate = final_estimate(building);
  EXPECT_THAT(estimate.notices, Contains(Field(&Notice::code, "poor_fit")));
  EXPECT_FALSE(estimate.reliable);
}

TEST(Auto, FallsBackWithWiderBandsWhenNoBuildingExplainsTheRecord) {
  auto building = instrumented(damaged(), Layout::kGroundAndRoof);
  building.record.back() = six_stories({.seed = 9}).simulation.acceleration_m_per_s2.back();
  for (double& value : building.record.back()) value *= 3;
  const AxisEstimate estimate = final_estimate(building);
  EXPECT_EQ(estimate.method, Method::kInterpolation);
  EXPECT_THAT(estimate.notices, Contains(Field(&Notice::code, "poor_fit")));
  EXPECT_FALSE(estimate.reliable);
  EXPECT_GT(weak_drift(estimate).high,
            1.2 * weak_drift(final_estimate(building, {.method = Method::kInterpolation})).high);
}

TEST(Auto, TheDeepPathFollowsTheEventAndSaysWhenItCutsItsEffort) {
  const auto building = instrumented(damaged(), Layout::kThreeLevels);
  for (const bool overloaded : {false, true}) {
    DeepDrift deep(building.model, {});
    if (overloaded) deep.reduce_effort();
    feed(deep, building.record);
    const AxisEstimate estimate = deep.estimate().front();
    EXPECT_EQ(estimate.method, Method::kMarginalParticle);
    EXPECT_THAT(weak_drift(estimate), Holds(damaged().truth().peak_drift_ratio[kWeakStory - 1]));
    EXPECT_EQ(std::ranges::count(estimate.notices, "reduced_effort", &Notice::code),
              overloaded ? 1 : 0);
  }
}

TEST(Auto, ATremorLeavesEarlierDamageAsItWas) {
  const auto building = instrumented(six_stories({.pga_g = 0.005}), Layout::kThreeLevels);
  DriftOptions options;
  options.initial_stiffness_ratio[0].assign(6, {1, 1, 1});
  options.initial_stiffness_ratio[0][0] = {0.6, 0.5, 0.7};
  const auto stories = final_estimate(building, options).state.stories;
  EXPECT_NEAR(stories[0].stiffness_ratio->value, 0.6, 0.03);
  EXPECT_NEAR(stories[3].stiffness_ratio->value, 1, 0.03);
}

TEST(Auto, IsNoWorseThanInterpolationOnSmallEventsInStiffBuildings) {
  double ours = 0;
  double interpolated = 0;
  for (int seed = 1; seed <= 6; ++seed) {
    const StudyCase study = tests::make_study_case(tests::kSmallAndStiff, seed);
    for (const Layout layout : {Layout::kThreeLevels, Layout::kGroundAndRoof}) {
      const auto building = instrumented(study, layout);
      ours += error_of(final_estimate(building), study);
      interpolated += error_of(final_estimate(building, {.method = Method::kInterpolation}), study);
    }
  }
  EXPECT_LE(ours, interpolated);
}

TEST(Auto, GivesSmallFiniteDriftForSilenceNoiseAndTinyRecords) {
  Random random(1);
  for (const Layout layout : {Layout::kThreeLevels, Layout::kMiddleAndRoof, Layout::kRoof}) {
    for (const int count : {1, 40, 215, 1500}) {
      for (const double noise_m_per_s2 : {0.0, 0.002}) {
        auto building = instrumented(damaged(), layout);
        for (auto& sensor : building.record) {
          sensor.resize(count);
          for (double& value : sensor) value = noise_m_per_s2 * random.normal();
        }
        EXPECT_LT(weak_drift(final_estimate(building)).high, 5e-4)
            << name_of(layout) << ", " << count << " samples";
      }
    }
  }
}

}  // namespace
}  // namespace plumbline::estimators
