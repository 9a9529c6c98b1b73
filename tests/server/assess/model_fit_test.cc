#include "server/assess/model_fit.h"

#include <gmock/gmock.h>

#include "server/assess/assessment.h"
#include "server/assess/stiffness.h"
#include "server/text/assessment_text.h"
#include "tests/support/server.h"

namespace plumbline::server {
namespace {

using estimators::AxisEstimate;
using estimators::StructuralSystem;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

// Story 1 is 4 m high and the others 3.5 m.
const BuildingFile kBuilding = parse_building_file(tests::example_building(), "hotel.toml");

AxisEstimate without_fit() {
  AxisEstimate estimate;
  estimate.state.stories.assign(5, {.peak_drift_ratio = {0.006, 0.005, 0.007}});
  estimate.samples.drift_ratio.assign(5, std::vector(20, 0.006));
  return estimate;
}

// Story 1 has the larger bending ratio, but story 2 the larger curvature. There is no period.
AxisEstimate fitted_wall() {
  AxisEstimate estimate = without_fit();
  estimate.state.stories[0].peak_bending_ratio = {0.0038, 0.002, 0.005};
  estimate.state.stories[1].peak_bending_ratio = {0.0035, 0.00175, 0.007};
  estimate.state.stories[0].residual_drift_ratio = {0.0012, 0.0004, 0.003};
  estimate.fit = {.misfit = 0.043,
                  .systems = {{StructuralSystem::kWall, 0.8},
                              {StructuralSystem::kDual, 0.199},
                              {StructuralSystem::kBraced, 0.001}},
                  .sensors = {{3, 0.05, 0.2, {1, 2}, {3, 4}, {5, 6}}},
                  .trace_start_s = 12,
                  .trace_step_s = 0.05,
                  .worst_story = 5,
                  .worst_story_probability = 0.6};
  return estimate;
}

v1::Event event_of(const AxisEstimate& estimate) {
  v1::Event event;
  *event.mutable_assessment() = assess(kBuilding, {estimate}, {}, {100, 200});
  return event;
}

TEST(ModelFit, IsInTheAssessmentWithItsTracesAndTheWorstStorysBasis) {
  AxisEstimate estimate = fitted_wall();
  const v1::ModelFit fit = event_of(estimate).assessment().axes(0).fit();
  EXPECT_EQ(fit.misfit(), 0.043);
  EXPECT_EQ(fit.systems(1).system(), "dual");
  EXPECT_EQ(fit.sensors(0).level(), 3);
  EXPECT_EQ(fit.sensors(0).misfit(), 0.05);
  EXPECT_THAT(fit.sensors(0).measured_m(), ElementsAre(1, 2));
  EXPECT_THAT(fit.sensors(0).fitted_m(), ElementsAre(3, 4));
  EXPECT_THAT(fit.sensors(0).predicted_m(), ElementsAre(5, 6));
  EXPECT_EQ(fit.trace_start_s(), 12);
  EXPECT_EQ(fit.trace_step_s(), 0.05);
  EXPECT_EQ(fit.worst_story_basis(), "located by the prior");
  EXPECT_EQ(to_message({.worst_story = 1, .located_by_data = true}).worst_story_basis(),
            "located by the data");
  EXPECT_FALSE(to_message(estimators::ModelFit()).has_misfit());
}

TEST(ModelFit, TheMostBentStoryIsThatOfTheLargestCurvature) {
  const v1::AxisAssessment axis = event_of(fitted_wall()).assessment().axes(0);
  EXPECT_EQ(axis.most_bent_story(), 2);
  EXPECT_DOUBLE_EQ(axis.stories(0).peak_curvature_per_m().value(), 2 * 0.0038 / 4);
  EXPECT_DOUBLE_EQ(axis.stories(1).peak_curvature_per_m().high(), 2 * 0.007 / 3.5);
  EXPECT_EQ(axis.stories(1).peak_bending_ratio().value(), 0.0035);
  EXPECT_FALSE(axis.stories(2).has_peak_curvature_per_m());
}

TEST(ModelFit, TheTextGivesItAndSendsTheInspectorToTheWallsWithoutAnInventory) {
  AxisEstimate estimate = fitted_wall();
  EXPECT_THAT(format_event(event_of(estimate)),
              AllOf(HasSubstr("Systems found likely: wall 80%, dual 20%\n"),
                    HasSubstr("Misfit: 4.3% of the measured motion"),
                    HasSubstr("story 5, with a chance of 60%, located by the prior"),
                    HasSubstr("0.12% (0.04 to 0.30)"), HasSubstr("0.38% (0.20 to 0.50)"),
                    HasSubstr("Period at the end: not determined"),
                    HasSubstr("Where to inspect: the walls of story 2 along x, which bent most, to "
                              "a curvature of 0.0020 per m (0.0010 to 0.0040)")));
  estimate.fit = {.systems = {{StructuralSystem::kWall, 1}}, .system_declared = true};
  EXPECT_THAT(format_event(event_of(estimate)),
              AllOf(HasSubstr("System, as declared: wall\n"), Not(HasSubstr("Misfit")),
                    Not(HasSubstr("Largest drift"))));
}

TEST(ModelFit, AResultWithoutOneSaysNothingOfIt) {
  v1::Event event = event_of(without_fit());
  drop_traces(event);
  EXPECT_FALSE(event.assessment().axes(0).has_fit());
  EXPECT_EQ(event.assessment().axes(0).most_bent_story(), 0);
  EXPECT_THAT(format_event(event), Not(testing::ContainsRegex("Period|Residual|inspect|System")));
}

TEST(ModelFit, DroppingTheTracesLeavesAllElse) {
  AxisEstimate estimate = fitted_wall();
  v1::Event event = event_of(estimate);
  drop_traces(event);
  estimate.fit.value().sensors = {{3, 0.05, 0.2}};
  EXPECT_EQ(event.DebugString(), event_of(estimate).DebugString());
}

TEST(ModelFit, LostStiffnessIsKeptThoughThePeriodWasNotDetermined) {
  AxisEstimate estimate = fitted_wall();
  for (auto& story : estimate.state.stories) story.stiffness_ratio = {0.6, 0.5, 0.7};
  EXPECT_EQ(stiffness_after(event_of(estimate)).at(0).stiffness_ratio(0).value(), 0.6);
  EXPECT_FALSE(to_moment(0, estimate.state).has_period_s());
}

}  // namespace
}  // namespace plumbline::server
