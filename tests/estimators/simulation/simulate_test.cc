#include "estimators/simulation/simulate.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <gtest/gtest.h>

#include "estimators/signal/integration.h"
#include "estimators/signal/oscillator.h"
#include "estimators/signal/random.h"
#include "estimators/structure/shear_building.h"

namespace plumbline::estimators {
namespace {

BuildingModel six_stories() {
  BuildingModel model{.story_heights_m = std::vector(6, 3.5)};
  model.axes[0] = {.period_s = 0.7, .damping_ratios = {0.02, 0.06, 0.03}};
  model.axes[1].period_s = 0.5;
  model.sensors = {{.level = 0}, {.level = 6}, {.level = 6, .direction_rad = std::numbers::pi / 2}};
  return model;
}

TEST(Random, NormalNumbersHaveTheMomentsOfANormalDistribution) {
  constexpr int kCount = 200000;
  Random random(7);
  Random other_stream(7, 1);
  double mean = 0, square = 0, fourth = 0, cross = 0;
  for (int i = 0; i < kCount; ++i) {
    const double value = random.normal();
    mean += value / kCount;
    square += value * value / kCount;
    fourth += std::pow(value, 4) / kCount;
    cross += value * other_stream.normal() / kCount;
  }
  const double four_errors = 4 / std::sqrt(kCount);
  EXPECT_NEAR(mean, 0, four_errors);
  EXPECT_NEAR(square, 1, four_errors * std::sqrt(2));
  EXPECT_NEAR(fourth, 3, four_errors * std::sqrt(96));
  EXPECT_NEAR(cross, 0, four_errors);
}

TEST(Simulate, TheSeedAloneDecidesTheRecord) {
  const auto record = [](std::uint64_t seed) {
    return simulate(six_stories(), {.seed = seed, .duration_s = 5}).acceleration_m_per_s2;
  };
  EXPECT_EQ(record(4), record(4));
  EXPECT_NE(record(4), record(5));
}

TEST(Simulate, TheGroundHasThePeakAskedForAndComesToRestWhereItBegan) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    SimulationOptions options{.seed = seed, .pga_g = 0.3, .noise_m_per_s2 = 0};
    if (seed % 2 == 0) options.pulse_period_s = seed / 2.0;
    const auto ground = simulate(six_stories(), options).acceleration_m_per_s2[0];
    EXPECT_NEAR(peak_magnitude(ground), 0.3 * 9.80665, 1e-9);
    EXPECT_EQ(peak_magnitude(std::span(ground).first(1000)), 0);
    double velocity = 0, position = 0, farthest = 0;
    for (const double acceleration : ground) {
      position += (velocity += acceleration / 100) / 100;
      farthest = std::max(farthest, std::abs(position));
    }
    EXPECT_LT(std::abs(position), 0.05 * farthest) << seed;
  }
}

TEST(Simulate, ALinearBuildingAgreesWithExactModalSuperposition) {
  const Simulation simulation = simulate(six_stories(), {.sample_rate_hz = 400, .tail_s = 2});
  for (int axis = 0; axis < kAxisCount; ++axis) {
    const AxisTruth& truth = simulation.axes.at(axis);
    const auto& ground = truth.ground_acceleration_m_per_s2;
    std::vector<double> error = truth.displacement_m[0];
    for (const Mode& mode : make_shear_building(six_stories(), axis).modes) {
      const OscillatorStep step(mode.frequency_hz, mode.damping_ratio, 1 / 400.0);
      std::array<double, 2> state{};
      for (std::size_t i = 1; i < ground.size(); ++i) {
        state = step.advance(state, ground[i - 1], ground[i]);
        error[i] -= mode.shape[0] * state[0];
      }
    }
    EXPECT_LT(peak_magnitude(error), 0.005 * peak_magnitude(truth.displacement_m[0]));
  }
}

TEST(Simulate, SensorsReadTheSecondDerivativeOfTheTrueMotion) {
  const Simulation simulation =
      simulate(six_stories(), {.hysteresis = Hysteresis{}, .bending_share = 0.3});
  const auto& roof = simulation.acceleration_m_per_s2[1];
  auto error = differentiate(differentiate(simulation.axes[0].displacement_m[5], 100), 100);
  for (std::size_t i = 0; i < error.size(); ++i) {
    error[i] += simulation.acceleration_m_per_s2[0][i] - roof[i];
  }
  EXPECT_LT(peak_magnitude(error), 0.03 * peak_magnitude(roof));
}

TEST(Simulate, TheTruePeriodIsTheDescribedOneTimesTheRatio) {
  const auto truth =
      simulate(
          six_stories(),
          {.duration_s = 2, .period_ratio = 1.2, .stiffness_scatter = 0.2, .bending_share = 0.5})
          .axes[0];
  EXPECT_NEAR(truth.initial_period_s, 0.84, 1e-6);
  EXPECT_EQ(truth.final_period_s, truth.initial_period_s);
}

TEST(Simulate, DriftGathersInAWeakStoryWhichSoftensAndStaysBent) {
  const auto truth =
      simulate(six_stories(), {.pga_g = 0.7, .hysteresis = Hysteresis{.weak_story = 4}}).axes[0];
  EXPECT_EQ(std::ranges::max(truth.peak_drift_ratio), truth.peak_drift_ratio[3]);
  EXPECT_EQ(std::ranges::min(truth.stiffness_ratio), truth.stiffness_ratio[3]);
  EXPECT_GT(truth.final_period_s, 1.1 * truth.initial_period_s);
  const double left = (truth.displacement_m[3].back() - truth.displacement_m[2].back()) / 3.5;
  EXPECT_GT(std::abs(left), 1e-4);
  EXPECT_NEAR(truth.residual_drift_ratio[3], left, 0.1 * std::abs(left));
}

TEST(Simulate, AHystereticBuildingIsLinearInASmallEvent) {
  const auto linear = simulate(six_stories(), {.pga_g = 0.002}).axes[0];
  const auto other = simulate(six_stories(), {.pga_g = 0.002, .hysteresis = Hysteresis{}}).axes[0];
  EXPECT_NEAR(other.peak_drift_ratio[0] / linear.peak_drift_ratio[0], 1, 0.01);
}

TEST(Simulate, AnEccentricBuildingDriftsMostAtAnEdge) {
  const auto plain = simulate(six_stories()).axes[0];
  const auto twisting = simulate(six_stories(), {.eccentricity = 0.1}).axes[0];
  EXPECT_EQ(plain.peak_drift_ratio, plain.centre_drift_ratio);
  EXPECT_GT(twisting.peak_drift_ratio[0], 1.1 * twisting.centre_drift_ratio[0]);
}

TEST(Simulate, TheRecordGrowsToHoldAnAftershock) {
  const auto ground = simulate(six_stories(), {.aftershocks = {{.start_s = 80, .pga_g = 0.05}}})
                          .axes[0]
                          .ground_acceleration_m_per_s2;
  ASSERT_EQ(ground.size(), (80 + 10 + 20) * 100);
  EXPECT_NEAR(peak_magnitude(std::span(ground).subspan(8000)), 0.05 * 9.80665, 1e-9);
}

TEST(Simulate, AnImpossibleOptionIsRefused) {
  EXPECT_THROW(simulate(six_stories(), {.pga_g = NAN}), std::invalid_argument);
  EXPECT_THROW(simulate(six_stories(), {.duration_s = -1}), std::invalid_argument);
  EXPECT_THROW(simulate(six_stories(), {.hysteresis = Hysteresis{.weak_story = 7}}),
               std::invalid_argument);
}

}  // namespace
}  // namespace plumbline::estimators
