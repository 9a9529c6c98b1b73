#include <gtest/gtest.h>

#include <cmath>

#include "estimators/degradation/degrading_model.h"
#include "estimators/degradation/hysteretic_batch.h"

namespace plumbline::estimators {
namespace {

constexpr float kStiffness = 100;
constexpr float kYieldM = 0.02F;
constexpr float kHardening = 0.2F;
constexpr float kStepS = 0.005F;
constexpr HystereticStory kStory = {.mass = 1, .stiffness = kStiffness, .yield_m = kYieldM};

// Overdamped, so that it creeps to each load and never swings back.
HystereticBuilding one_story() {
  return {.stories = {kStory}, .mass_damping_per_s = 25, .hardening = kHardening};
}

// Where a floor rests under each load in turn. Loads are forces on a unit mass. Each is reached in
// 30 s and held for as long.
std::vector<double> resting_places_m(const HystereticBuilding& building,
                                     const std::vector<double>& loads, int floor = 0,
                                     const WallModes& wall = {}) {
  constexpr int kRampSteps = 6000;
  Shaking shaking = {.step_s = kStepS, .steps_per_output = 2 * kRampSteps, .wall = wall};
  double previous = 0;
  for (const double load : loads) {
    for (int step = 0; step < 2 * kRampSteps; ++step) {
      const double share = std::min(1.0, static_cast<double>(step) / kRampSteps);
      shaking.ground_m_per_s2.push_back(static_cast<float>(-std::lerp(previous, load, share)));
    }
    previous = load;
  }
  // An output is taken before its steps, so the last load needs one more.
  shaking.ground_m_per_s2.resize((loads.size() + 1) * 2 * kRampSteps);
  std::vector<float> displacement_m;
  shake_batch({&building, 1}, shaking, {&floor, 1}, displacement_m);
  std::vector<double> places_m;
  for (std::size_t i = 1; i <= loads.size(); ++i)
    places_m.push_back(displacement_m[i * kLaneCount]);
  return places_m;
}

// V = k (a d + (1 - a) y z).
double shear(double ductility, double z) {
  return kStiffness * kYieldM * (kHardening * ductility + (1 - kHardening) * z);
}

void expect_on_backbone(const HystereticBuilding& building, double ductility, double z) {
  for (const double sign : {1, -1}) {
    EXPECT_NEAR(resting_places_m(building, {sign * shear(ductility, z)})[0] / kYieldM,
                sign * ductility, 0.003 * ductility);
  }
}

TEST(HystereticSpring, ASmoothOneLoadsAlongTheHyperbolicTangent) {
  for (const double m : {0.1, 1.0, 4.0}) expect_on_backbone(one_story(), m, std::tanh(m));
}

TEST(HystereticSpring, ASharpOneLoadsAlongTheIntegralOfItsEighthPowerLaw) {
  HystereticBuilding building = one_story();
  building.sharpness = 1;
  for (const double z : {0.5, 0.9, 0.99}) {
    double m = 0;  // The integral of 1 / (1 - z^8), as a series.
    for (int power = 1; power < 4000; power += 8) m += std::pow(z, power) / power;
    expect_on_backbone(building, m, z);
  }
}

// In this test and the next, z is the hyperbolic tangent of the integral of s(m).
TEST(HystereticSpring, CrackingLowersTheBackbone) {
  HystereticBuilding building = one_story();
  building.cracking = 0.6F;
  building.cracking_ductility = 0.25F;
  for (const double m : {0.2, 1.0, 3.0}) {
    expect_on_backbone(building, m, std::tanh(m - 0.6 * (m - 0.25 * std::log1p(m / 0.25))));
  }
}

// With b = 1/4, s(m) = (1 + m) / (1 + m / 2)^2.
HystereticBuilding degrading_story() {
  HystereticBuilding building = one_story();
  building.degradation = 0.25F;
  return building;
}

double degraded_z(double m) {
  return std::tanh(4 * std::log1p(m / 2) + 4 / (2 + m) - 2);
}

double degraded_stiffness(double m) {
  return kStiffness * (kHardening + (1 - kHardening) * (1 + m) / std::pow(1 + m / 2, 2));
}

TEST(HystereticSpring, DegradationLowersTheBackbone) {
  for (const double m : {0.5, 1.5, 4.0}) expect_on_backbone(degrading_story(), m, degraded_z(m));
}

TEST(HystereticSpring, UnloadsAlongAStraightLineThatItsLargestDriftHasSoftened) {
  const double peak = shear(4, degraded_z(4));
  const auto places_m = resting_places_m(degrading_story(), {peak, 0.8 * peak, 0.5 * peak});
  EXPECT_NEAR(0.2 * peak / (places_m[0] - places_m[1]), degraded_stiffness(4), 0.2);
  EXPECT_NEAR(0.3 * peak / (places_m[1] - places_m[2]), degraded_stiffness(4), 0.2);
  EXPECT_NEAR(degrading_story().softening(4), 5.0 / 9, 1e-12);
}

TEST(HystereticSpring, RegainsItsShareOfStiffnessOnceTheDriftHasFallen) {
  HystereticBuilding building = degrading_story();
  building.recovery = 0.7F;
  building.recovery_per_s = 1;
  const double peak = shear(4, degraded_z(4));
  const auto places_m = resting_places_m(building, {peak, 0.5 * peak, 0.45 * peak});
  const double now = (places_m[1] + places_m[2]) / 2 / kYieldM;
  EXPECT_NEAR(0.05 * peak / (places_m[1] - places_m[2]), degraded_stiffness(0.3 * 4 + 0.7 * now),
              0.3);
}

HystereticBuilding two_elastic_stories() {
  return {.stories = {kStory, kStory}, .mass_damping_per_s = 25, .hardening = 1};
}

TEST(HystereticSpring, ColumnsMakeNeighbouringStoriesDriftAlike) {
  HystereticBuilding building = two_elastic_stories();
  building.stories[1].coupling = 150;
  // k d1 - c (d2 - d1) = 2 and k d2 + c (d2 - d1) = 1.
  const double sum_m = 3.0 / kStiffness;
  const double difference_m = 1.0 / (kStiffness + 2 * 150);
  EXPECT_NEAR(resting_places_m(building, {1}, 0)[0], (sum_m + difference_m) / 2, 1e-5);
  EXPECT_NEAR(resting_places_m(building, {1}, 1)[0], sum_m, 1e-5);
}

TEST(HystereticSpring, AWallAddsTheStiffnessOfItsModes) {
  HystereticBuilding building = two_elastic_stories();
  building.wall_eigenvalue = 50;
  WallModes wall = {.shape = {{{0.6F, 0.8F}, {0.8F, -0.6F}}}, .second_ratio = 6, .rest_ratio = 9};
  wall.momentum = wall.shape;
  // The springs give [200 -100; -100 100], and the wall's two modes [210 -120; -120 140].
  const double determinant = 410 * 240 - 220 * 220;
  EXPECT_NEAR(resting_places_m(building, {1}, 0, wall)[0], (240 + 220) / determinant, 1e-5);
  EXPECT_NEAR(resting_places_m(building, {1}, 1, wall)[0], (410 + 220) / determinant, 1e-5);
}

TEST(HystereticSpring, EachElasticLaneRingsAsItsOwnDampedOscillator) {
  constexpr float kFineStepS = 0.0005F;
  std::vector<HystereticBuilding> buildings;
  for (int lane = 0; lane < int{kLaneCount}; ++lane) {
    const HystereticStory story = {
        .mass = 2, .stiffness = 200 + 50.0F * lane, .dashpot = 1.2F, .yield_m = kYieldM};
    buildings.push_back({.stories = {story}, .mass_damping_per_s = 0.4F, .hardening = 1});
  }
  const Shaking shaking = {
      .step_s = kFineStepS, .steps_per_output = 100, .ground_m_per_s2 = std::vector(4000, -1.0F)};
  std::vector<float> displacement_m;
  shake_batch(buildings, shaking, std::vector{0}, displacement_m);
  const double decay = (1.2 / 2 + 0.4) / 2;
  for (std::size_t i = 0; i < displacement_m.size(); ++i) {
    const double square = buildings[i % kLaneCount].stories[0].stiffness / 2;
    const double w = std::sqrt(square - decay * decay);
    const std::size_t output = i / kLaneCount;
    const double t = (100.0 * output + 0.5) * kFineStepS;  // The first kick spans a whole step.
    EXPECT_NEAR(displacement_m[i] * square,
                1 - std::exp(-decay * t) * (std::cos(w * t) + decay / w * std::sin(w * t)), 0.003);
  }
}

TEST(StoryLaw, GoesFromItsInitialValuesThroughTheirMeanToItsResidualOnes) {
  const DegradingModel::Story story{.stiffness = 1000, .damping = 10};
  const Parameters parameters = {0.8, 0.01, 0.25, 1.5, 4};
  for (const auto& [drift_ratio, stiffness, damping] : std::vector<std::array<double, 3>>{
           {0, 800, 15}, {0.01, 500, 45}, {0.03, 350, 60}, {1e9, 200, 75}}) {
    const StoryLaw law = story_law(story, parameters, drift_ratio);
    EXPECT_NEAR(law.stiffness, stiffness, 1e-6) << drift_ratio;
    EXPECT_NEAR(law.damping, damping, 1e-6) << drift_ratio;
  }
}

}  // namespace
}  // namespace plumbline::estimators
