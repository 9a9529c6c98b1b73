#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "estimators/modal/algebra.h"
#include "estimators/simulation/simulate.h"
#include "estimators/structure/diaphragm.h"
#include "estimators/structure/level_interpolation.h"
#include "estimators/structure/shear_building.h"

namespace plumbline::estimators {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;
using testing::ThrowsMessage;

constexpr double kPi = std::numbers::pi;

BuildingModel uniform(int stories) {
  BuildingModel model{.story_heights_m = std::vector<double>(stories, 3),
                      .floor_masses_kg = std::vector<double>(stories, 1e6)};
  model.axes[0].story_stiffness_n_per_m.assign(stories, 2e9);
  return model;
}

TEST(ShearBuilding, UniformFrequenciesFollowTheClosedForm) {
  for (const int stories : {1, 2, 9, 70}) {
    const ShearBuilding building = make_shear_building(uniform(stories), 0);
    for (int j = 0; j < stories; ++j) {
      const double expected = 2 * std::sqrt(2e3) * std::sin((2 * j + 1) * kPi / (4 * stories + 2));
      EXPECT_NEAR(angular_frequency(building.modes[j]), expected, 1e-8);
    }
  }
}

TEST(ShearBuilding, ShapesSumToOneOnEveryFloor) {
  BuildingModel model = uniform(4);
  model.floor_masses_kg = {3e6, 1e6, 2e6, 5e5};
  const ShearBuilding building = make_shear_building(model, 0);
  for (int level = 1; level <= 4; ++level) {
    double sum = 0;
    for (const Mode& mode : building.modes) sum += shape_at(mode, level);
    EXPECT_NEAR(sum, 1, 1e-10);
  }
}

TEST(ShearBuilding, MatchesAGivenPeriodAndIsLessSureOfAFormula) {
  BuildingModel model{.story_heights_m = {4, 4, 4, 4}};
  model.axes[0].period_s = 0.7;
  const ShearBuilding given = make_shear_building(model, 0);
  const ShearBuilding guessed = make_shear_building(model, 1);
  EXPECT_NEAR(given.period_s(), 0.7, 1e-10);
  EXPECT_NEAR(guessed.period_s(), 0.075 * 8, 1e-10);
  EXPECT_GT(guessed.period_uncertainty, 2 * given.period_uncertainty);
}

TEST(ShearBuilding, RecoversStiffnessFromTheFirstModeAtAnyScale) {
  BuildingModel model = uniform(3);
  const std::vector<double> stiffness = {1e9, 3e9, 2e9};
  Mode first = shear_modes(model.floor_masses_kg, stiffness).front();
  for (double& value : first.shape) value *= -7;
  model.axes[0] = {.modes = {first}};
  EXPECT_THAT(make_shear_building(model, 0).stiffness_n_per_m, Pointwise(DoubleNear(1), stiffness));
}

TEST(ShearBuilding, DampingIsRayleighBeyondTheRatiosGiven) {
  BuildingModel model = uniform(5);
  model.axes[0].damping_ratios = {0.02, 0.03};
  const ShearBuilding building = make_shear_building(model, 0);
  for (int j = 0; j < 5; ++j) {
    const Mode& mode = building.modes[j];
    EXPECT_NEAR(building.rayleigh.ratio_at(angular_frequency(mode)), mode.damping_ratio, 1e-12);
  }
  EXPECT_EQ(building.modes[0].damping_ratio, 0.02);
  EXPECT_EQ(building.modes[1].damping_ratio, 0.03);
}

TEST(ShearBuilding, AQuarterOfTheStiffnessDoublesThePeriod) {
  const ShearBuilding building = make_shear_building(uniform(3), 0);
  EXPECT_NEAR(with_stiffness_ratios(building, std::vector(3, 0.25)).period_s(),
              2 * building.period_s(), 1e-10);
}

TEST(ShearBuilding, NamesWhatIsImpossible) {
  BuildingModel model = uniform(3);
  model.floor_masses_kg.pop_back();
  const auto make = [&] { make_shear_building(model, 0); };
  EXPECT_THAT(make, ThrowsMessage<std::invalid_argument>(HasSubstr("2 floor masses")));
  model = uniform(3);
  model.story_heights_m[1] = std::numeric_limits<double>::quiet_NaN();
  EXPECT_THAT(make, ThrowsMessage<std::invalid_argument>(HasSubstr("story heights")));
}

TEST(LevelInterpolation, MeetsEverySpanExactly) {
  const std::vector<int> levels = {0, 1, 4, 9};
  const Interpolant stories = story_interpolant(make_shear_building(uniform(9), 0), levels);
  for (int span = 0; span < 3; ++span) {
    for (int measured = 0; measured < 3; ++measured) {
      double sum = 0;
      for (int i = levels[span]; i < levels[span + 1]; ++i) sum += stories.weights[i][measured];
      EXPECT_NEAR(sum, span == measured ? 1 : 0, 1e-9);
    }
  }
  EXPECT_NEAR(stories.unexplained[0], 0, 1e-6);
  EXPECT_GT(stories.unexplained[6], 0.1);
}

// By level: the interpolated peak acceleration over the true one, as a mean over six earthquakes.
std::vector<double> peak_ratios(int stories, const std::vector<int>& levels, double bending_share) {
  constexpr int kEarthquakes = 6;
  BuildingModel model{.story_heights_m = std::vector(stories, 3.5)};
  model.axes[0] = {.period_s = 0.1 * stories, .damping_ratios = {0.03}};
  for (const int level : levels) model.sensors.push_back({level});
  const Rows weights = acceleration_interpolant(make_shear_building(model, 0), levels).weights;
  std::vector<double> ratios(stories + 1);
  for (std::uint64_t seed = 1; seed <= kEarthquakes; ++seed) {
    const Simulation truth = simulate(
        model, {.seed = seed, .lead_in_s = 0, .tail_s = 0, .bending_share = bending_share});
    const Rows frames = transposed(truth.acceleration_m_per_s2);
    for (int level = 0; level <= stories; ++level) {
      double peak = 0;
      for (const auto& frame : frames) peak = std::max(peak, std::abs(dot(frame, weights[level])));
      ratios[level] += peak / truth.axes[0].peak_acceleration_m_per_s2[level] / kEarthquakes;
    }
  }
  return ratios;
}

TEST(LevelInterpolation, FloorsNearTheGroundMoveWithItAndNoneFallsFarShort) {
  for (const int stories : {8, 20, 40}) {
    for (const double bending_share : {0.0, 0.7}) {
      SCOPED_TRACE(testing::Message() << stories << " stories, bending " << bending_share);
      const std::vector<double> ratios =
          peak_ratios(stories, {0, stories / 2, stories}, bending_share);
      EXPECT_NEAR(ratios[1], 1, bending_share > 0 ? 0.25 : 0.1);
      EXPECT_GT(std::ranges::min(ratios), 0.75);
      // A wall's second mode has its node elsewhere than the model's, and reads high around it.
      EXPECT_LT(std::ranges::max(ratios), bending_share > 0 ? 2.2 : 1.35);
      for (const int level : {0, stories / 2, stories}) EXPECT_NEAR(ratios[level], 1, 0.01);
    }
  }
}

TEST(LevelInterpolation, EveryFloorOfARigidBuildingMovesWithTheGround) {
  BuildingModel model{.story_heights_m = std::vector(4, 3.0)};
  model.axes[0].period_s = 0.005;
  const Interpolant levels =
      acceleration_interpolant(make_shear_building(model, 0), std::vector{0, 4});
  for (const std::vector<double>& weights : levels.weights) {
    EXPECT_NEAR(weights[0] + weights[1], 1, 0.01);
  }
}

std::vector<double> readings(const BuildingModel& model, double x, double y, double twist) {
  std::vector<double> values;
  for (const SensorPlacement& sensor : model.sensors) {
    const double share = sensor.level / static_cast<double>(model.story_heights_m.size());
    values.push_back(share * (std::cos(sensor.direction_rad) * (x - twist * sensor.y_m) +
                              std::sin(sensor.direction_rad) * (y + twist * sensor.x_m)));
  }
  return values;
}

TEST(Diaphragm, SolvesSkewedAndOpposedSensorsAndCentresALoneOne) {
  BuildingModel model = uniform(2);
  model.plan = {30, 20};
  model.sensors = {{2, 0.5, 10, 3}, {2, 0.5 + kPi, -10, 8}, {2, 2.4, 1, -4}, {1, kPi, 0, 9}};
  Diaphragm diaphragm(model);
  diaphragm.solve(readings(model, 2, -3, 0.1));
  EXPECT_THAT(diaphragm.levels(0), ElementsAre(1, 2));
  EXPECT_NEAR(diaphragm.acceleration(0)[0], 1, 1e-10);
  EXPECT_NEAR(diaphragm.acceleration(0)[1], 2, 1e-10);
  EXPECT_NEAR(diaphragm.acceleration(1)[0], -3, 1e-10);
  EXPECT_NEAR(diaphragm.acceleration(kTwist)[1], 0.1, 1e-10);
  EXPECT_EQ(diaphragm.edge_distance_m(0), 10);
}

TEST(Diaphragm, ARemoteSensorGivesTheGroundWithoutMovingTheCentreOrTheEdges) {
  BuildingModel model = uniform(1);
  model.sensors = {{.level = 0, .remote = true}, {1, 0, 0, 10}, {1, 0, 0, 30}};
  Diaphragm diaphragm(model);
  diaphragm.solve(std::vector{0.5, 3.0, 1.0});
  EXPECT_EQ(diaphragm.edge_distance_m(0), 10);
  EXPECT_NEAR(diaphragm.acceleration(0)[0], 0.5, 1e-12);
  EXPECT_NEAR(diaphragm.acceleration(0)[1], 2, 1e-12);
  EXPECT_NEAR(diaphragm.acceleration(kTwist)[1], 0.1, 1e-12);
}

TEST(Diaphragm, ARemoteSensorGivesNoTwist) {
  BuildingModel model = uniform(1);
  model.plan = {30, 20};
  model.sensors = {{.remote = true}, {0, 0, 0, 8}, {1, 0, 0, 5}, {1, 0, 0, -5}};
  Diaphragm diaphragm(model);
  diaphragm.solve(std::vector{1.0, 2.0, 0.0, 0.0});
  EXPECT_EQ(diaphragm.acceleration(kTwist)[0], 0);
  model.sensors[0].level = 1;
  EXPECT_THAT([&] { return Diaphragm(model); },
              ThrowsMessage<std::invalid_argument>(HasSubstr("level must be 0")));
}

TEST(Diaphragm, IgnoresTheReadingsOfVerticalSensors) {
  BuildingModel model = uniform(1);
  model.sensors = {{1}};
  model.vertical_sensors = {{0, -5, 0}, {0, 5, 0}};
  Diaphragm diaphragm(model);
  diaphragm.solve(std::vector{2.0, 7.0, std::nan("")});
  EXPECT_NEAR(diaphragm.acceleration(0)[0], 2, 1e-12);
  EXPECT_THROW(diaphragm.solve(std::vector{2.0, 7.0}), std::invalid_argument);
}

TEST(Diaphragm, LosesOnlyWhatADeadSensorGave) {
  BuildingModel model = uniform(1);
  model.sensors = {{1, 0, 0, 5}, {1, 0, 0, -5}};
  Diaphragm diaphragm(model);
  diaphragm.solve(std::vector{2.0, std::numeric_limits<double>::infinity()});
  EXPECT_NEAR(diaphragm.acceleration(0)[0], 2, 1e-12);
  EXPECT_TRUE(std::isnan(diaphragm.acceleration(kTwist)[1]));
}

TEST(Diaphragm, AveragesSensorsSideBySideAndRefusesALoneDiagonalOne) {
  BuildingModel model = uniform(1);
  model.sensors = {{1, 0, 0, 0.1}, {1, 0, 0, 0}};
  Diaphragm diaphragm(model);
  diaphragm.solve(std::vector{1.0, 3.0});
  EXPECT_NEAR(diaphragm.acceleration(0)[0], 2, 1e-12);
  EXPECT_TRUE(diaphragm.levels(kTwist).empty());
  model.sensors = {{1, kPi / 4}};
  EXPECT_THAT([&] { return Diaphragm(model); },
              ThrowsMessage<std::invalid_argument>(HasSubstr("15 degrees")));
}

}  // namespace
}  // namespace plumbline::estimators
