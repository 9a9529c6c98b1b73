#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "estimators/modal/building_modes.h"
#include "tests/estimators/modal/modal_records.h"

namespace plumbline::estimators {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

BuildingModel building(int stories, const std::vector<int>& levels) {
  BuildingModel model = {.story_heights_m = std::vector(stories, 3.5),
                         .floor_masses_kg = std::vector(stories, 1e6)};
  for (const int level : levels) model.sensors.push_back({level});
  return model;
}

// The modes' shapes are by sensor.
BuildingModes identify(const BuildingModel& model, const std::vector<Mode>& modes) {
  return identify_building(model, {tests::random_response(modes, 900, 20, 0.05, 1).outputs}, 20);
}

// Both the shapes that are shown and those that are offered for a building file.
void expect_shapes_meet_measurements(const BuildingModel& model, const BuildingModes& found,
                                     double tolerance) {
  const std::vector<Mode>& offered = found.axes.at(0).modes;
  for (const BuildingMode& mode : found.modes) {
    const std::vector<double>& measured = mode.measured.shape;
    const double scale =
        mode.shape[model.sensors[std::ranges::max_element(measured) - measured.begin()].level - 1];
    for (std::size_t i = 0; i < measured.size(); ++i) {
      EXPECT_NEAR(mode.shape[model.sensors[i].level - 1] / scale, measured[i], tolerance);
    }
    if (mode.number == 0 || mode.number > std::ssize(offered)) continue;
    EXPECT_THAT(offered[mode.number - 1].shape, Pointwise(DoubleNear(1e-12), mode.shape));
  }
}

void expect_stiffness_gives_first_mode(const BuildingModel& model, const AxisFit& axis) {
  Mode first = shear_modes(model.floor_masses_kg, axis.stiffness_n_per_m).front();
  const double roof = first.shape.back();
  for (double& value : first.shape) value /= roof;
  EXPECT_NEAR(first.frequency_hz / axis.modes[0].frequency_hz, 1, 0.002);
  EXPECT_THAT(first.shape, Pointwise(DoubleNear(0.002), axis.modes[0].shape));
}

void expect_neighbours_within(double factor, const std::vector<double>& stiffness) {
  for (std::size_t i = 1; i < stiffness.size(); ++i) {
    EXPECT_LT(std::abs(std::log(stiffness[i] / stiffness[i - 1])), std::log(factor)) << i;
  }
}

// A frame that yields slows in its first mode more than in the others, as no shear building does.
TEST(ModeShapes, AHigherModeThatFitsBadlyDoesNotBendTheFirst) {
  const BuildingModel model = building(6, {1, 3, 6});
  for (const double second_hz : {1.9, 2.1, 2.3, 2.6}) {
    SCOPED_TRACE(second_hz);
    const BuildingModes found =
        identify(model, {{0.6, 0.03, {0.32, 0.68, 1}}, {second_hz, 0.03, {1, 0.45, -0.85}}});
    expect_shapes_meet_measurements(model, found, 0.002);
    expect_stiffness_gives_first_mode(model, found.axes.at(0));
    expect_neighbours_within(1.6, found.axes.at(0).stiffness_n_per_m);
  }
}

// Euler and Bernoulli's uniform cantilever at each of 20 floors, with 1 at the top.
Mode cantilever_mode(int number) {
  const double root = number == 1 ? 1.875104 : 4.694091;
  const auto at = [&](double share) {
    const double x = root * share;
    return std::cosh(x) - std::cos(x) -
           (std::cosh(root) + std::cos(root)) / (std::sinh(root) + std::sin(root)) *
               (std::sinh(x) - std::sin(x));
  };
  Mode mode = {0.2 * root * root, 0.02};
  // A floor's mass stands for the wall up to half a story above it.
  for (int level = 1; level <= 20; ++level) mode.shape.push_back(at(level / 20.5) / at(20 / 20.5));
  return mode;
}

Mode at_sensors(const BuildingModel& model, const Mode& mode) {
  Mode seen = {mode.frequency_hz, mode.damping_ratio};
  for (const SensorPlacement& sensor : model.sensors) {
    seen.shape.push_back(mode.shape[sensor.level - 1]);
  }
  return seen;
}

TEST(ModeShapes, AWallBendsBetweenItsSensors) {
  const BuildingModel model = building(20, {10, 20});
  const BuildingModes found = identify(
      model, {at_sensors(model, cantilever_mode(1)), at_sensors(model, cantilever_mode(2))});
  expect_shapes_meet_measurements(model, found, 0.002);
  const AxisFit& axis = found.axes.at(0);
  expect_stiffness_gives_first_mode(model, axis);
  EXPECT_THAT(axis.modes.at(0).shape, Pointwise(DoubleNear(0.01), cantilever_mode(1).shape));
  ASSERT_EQ(axis.modes.size(), 2U);
  EXPECT_THAT(axis.modes[1].shape, Pointwise(DoubleNear(0.03), cantilever_mode(2).shape));
}

TEST(ModeShapes, TheDeclaredSystemGivesTheShapeThatARoofSensorCannot) {
  BuildingModel model = building(20, {20});
  model.axes[0].systems.assign(20, StructuralSystem::kWall);
  EXPECT_THAT(identify(model, {at_sensors(model, cantilever_mode(1))}).axes.at(0).modes[0].shape,
              Pointwise(DoubleNear(0.01), cantilever_mode(1).shape));
}

TEST(ModeShapes, SmallErrorsOfGainOnEveryFloorGiveNoAbsurdStory) {
  BuildingModel model = building(16, {});
  Mode first = {0.7, 0.02};
  for (int level = 1; level <= 16; ++level) {
    model.sensors.push_back({level});
    // The closed form for equal floors and stories. The top one drifts by 0.009.
    const double gain = level % 2 == 0 ? 0.995 : 1.005;
    first.shape.push_back(gain * std::sin(std::numbers::pi * level / 33));
  }
  const BuildingModes found = identify(model, {first});
  expect_shapes_meet_measurements(model, found, 0.01);
  expect_stiffness_gives_first_mode(model, found.axes.at(0));
  expect_neighbours_within(1.6, found.axes.at(0).stiffness_n_per_m);
}

TEST(ModeShapes, AFirstModeThatShrinksTowardsTheRoofIsKeptAsMeasured) {
  const BuildingModel model = building(8, {3, 6, 8});
  const BuildingModes found = identify(model, {{1, 0.02, {0.55, 1, 0.93}}});
  expect_shapes_meet_measurements(model, found, 0.01);
  EXPECT_THAT(found.axes.at(0).stiffness_n_per_m, testing::Each(testing::Gt(0)));
}

// The linear methods find poles all over the range through which such a building's modes move.
TEST(ModeShapes, PeaksThatAYieldingBuildingLeavesUndeterminedAreLeftOut) {
  const BuildingModel model = tests::nine_story_example({0, 3, 6, 9});
  int notices = 0;
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    const Simulation shaken =
        simulate(model, {.seed = seed, .pga_g = 0.6, .hysteresis = Hysteresis{}});
    const BuildingModes found =
        identify_building(model, {shaken.acceleration_m_per_s2}, 100, {.highest_frequency_hz = 10});
    EXPECT_EQ(found.result.modes.size(), found.modes.size());
    notices += std::ranges::count(found.result.notices, "undetermined_mode", &ModalNotice::code);
    for (const BuildingMode& mode : found.modes) {
      EXPECT_LT(mode.measured.frequency_deviation_hz, 0.1 * mode.measured.frequency_hz) << seed;
      if (mode.number == 1) continue;
      EXPECT_LT(mode.measured.damping_deviation, mode.measured.damping_ratio) << seed;
      EXPECT_LT(std::ranges::max(mode.measured.shape_deviation), 0.25) << seed;
    }
  }
  EXPECT_GT(notices, 0);
}

}  // namespace
}  // namespace plumbline::estimators
