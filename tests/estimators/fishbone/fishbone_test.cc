#include "estimators/fishbone/fishbone.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include <Eigen/Dense>

#include "estimators/signal/gravity.h"

namespace plumbline::estimators {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kStiffness = 100;
constexpr double kYield = 0.02;
constexpr double kHardening = 0.2;

Response shaken(const Fishbone& building, const Excitation& excitation) {
  Response response;
  shake_fishbones({&building, 1}, excitation, {.stories = true}, {&response, 1});
  return response;
}

// One story of unit height and mass, overdamped so that it creeps to each load.
Fishbone one_spring(SpringLaw law = {}, double centring = 0, bool is_hinge = false) {
  FishboneStory story{.height_m = 1, .mass = 1, .continuous = false};
  (is_hinge ? story.hinge : story.shear) = {kStiffness, kYield, kHardening, centring};
  return {.stories = {story}, .law = law, .mass_damping_per_s = 25};
}

// The ductility at which it rests under each load in turn, given as a share of the yield force.
std::vector<double> resting_ductilities(const Fishbone& building,
                                        const std::vector<double>& loads) {
  constexpr int kRampSteps = 6000;
  Excitation excitation{.step_s = 0.005};
  double previous = 0;
  for (const double load : loads) {
    for (int step = 0; step < 2 * kRampSteps; ++step) {
      const double share = std::lerp(previous, load, std::min(1.0, 1.0 * step / kRampSteps));
      excitation.ground_m_per_s2.push_back(-share * kStiffness * kYield);
    }
    previous = load;
  }
  const Response response = shaken(building, excitation);
  std::vector<double> ductilities;
  for (std::size_t i = 1; i <= loads.size(); ++i) {
    ductilities.push_back(response.drift_ratio[2 * i * kRampSteps - 1][0] / kYield);
  }
  return ductilities;
}

double load_at(double ductility, double yielding) {
  return kHardening * ductility + (1 - kHardening) * yielding;
}

TEST(FishboneSpring, StoryAndHingeLoadAlongTheHyperbolicTangent) {
  for (const bool is_hinge : {false, true}) {
    for (const double m : {0.1, -1.0, 4.0}) {
      EXPECT_NEAR(resting_ductilities(one_spring({}, 0, is_hinge), {load_at(m, std::tanh(m))})[0],
                  m, 0.004 * std::abs(m));
    }
  }
}

TEST(FishboneSpring, UnloadsAtItsFirstStiffnessAndKeepsASet) {
  const double peak = load_at(3, std::tanh(3));
  EXPECT_NEAR(resting_ductilities(one_spring(), {peak, peak - 0.9})[1], 3 - 0.9, 0.02);
}

TEST(FishboneSpring, ACentringOneIsBilinearAndKeepsNoSet) {
  const auto ductilities = resting_ductilities(one_spring({}, 1), {0.5, load_at(3, 1), 0});
  EXPECT_NEAR(ductilities[0], 0.5, 0.003);
  EXPECT_NEAR(ductilities[1], 3, 0.01);
  EXPECT_NEAR(ductilities[2], 0, 0.003);
}

TEST(FishboneSpring, SoftensLosesStrengthAndPinchesAsItsLawSays) {
  const SpringLaw law{.strength_loss = 0.3,
                      .pinching = 0.8,
                      .cracking = 0.4,
                      .cracking_onset = 0.5,
                      .degradation = 0.5};
  constexpr double kPeak = 4;
  const double s =
      (1 - 0.4 * kPeak / (kPeak + 0.5)) * (1 + kPeak) / (1 + kPeak + 0.5 * kPeak * kPeak);
  const auto load = [&](double x) {
    const double kept = (1 - 0.3 * (1 - s)) * (1 - 0.8 * (1 - s) * (1 - x * x / (kPeak * kPeak)));
    return load_at(x, kept * std::min(1.0, s * x));
  };
  const auto ductilities = resting_ductilities(one_spring(law, 1), {load(kPeak), load(1.5)});
  EXPECT_NEAR(ductilities[0], kPeak, 0.02);
  EXPECT_NEAR(ductilities[1], 1.5, 0.01);
}

// Uneven, with both kinds of spring, and elastic.
Fishbone dual_building(int stories) {
  Fishbone building{.mass_damping_per_s = 0.2, .stiffness_damping_s = 0.002};
  for (int i = 0; i < stories; ++i) {
    const double n = stories;
    building.stories.push_back({.height_m = 3 + 0.4 * (i % 3),
                                .mass = 1 + 0.2 * std::sin(i),
                                .shear = {40 * n * n * (1 - 0.5 * i / n), 1, 1},
                                .hinge = {10 * n * n * n * n, 1, 1},
                                .continuous = i > 0});
  }
  return building;
}

struct Dense {
  MatrixXd mass, stiffness, drift;
};

Dense dense(const Fishbone& building) {
  const Eigen::Index n = std::ssize(building.stories);
  MatrixXd difference = MatrixXd::Identity(n, n);
  difference.diagonal(-1).setConstant(-1);
  VectorXd mass(n), height(n), shear(n), hinge(n);
  for (int i = 0; i < n; ++i) {
    const FishboneStory& story = building.stories[i];
    mass[i] = story.mass;
    height[i] = story.height_m;
    shear[i] = story.shear.stiffness;
    hinge[i] = story.hinge.stiffness;
  }
  const MatrixXd drift = height.cwiseInverse().asDiagonal() * difference;
  const MatrixXd kink = difference * drift;
  return {
      mass.asDiagonal(),
      drift.transpose() * shear.asDiagonal() * drift + kink.transpose() * hinge.asDiagonal() * kink,
      drift};
}

TEST(Fishbone, ASpineAloneSwaysAsAUniformCantilever) {
  constexpr int kLinks = 50;
  Fishbone wall{std::vector(kLinks, FishboneStory{.height_m = 1, .mass = 1, .hinge = {1e6}})};
  wall.stories.front().hinge.stiffness *= 2;  // Half a link.
  wall.stories.back().mass /= 2;
  EXPECT_NEAR(std::sqrt(first_mode(wall).eigenvalue), 3.516 * std::sqrt(1e6) / (kLinks * kLinks),
              0.002);
}

TEST(Fishbone, ResonatesAsADenseSolveSaysAtAnyHeight) {
  for (const int stories : {1, 2, 7, 60}) {
    const Fishbone building = dual_building(stories);
    const auto [mass, stiffness, drift] = dense(building);
    for (const double w : {2.0, 9.0}) {
      Excitation excitation{.step_s = 0.004};
      for (int step = 0; step < 20000; ++step)
        excitation.ground_m_per_s2.push_back(std::sin(w * step * excitation.step_s));
      const std::complex<double> iw(0, w);
      const Eigen::MatrixXcd dynamic = (1.0 + iw * building.stiffness_damping_s) * stiffness +
                                       (iw * building.mass_damping_per_s - w * w) * mass;
      const Eigen::VectorXcd expected =
          drift * dynamic.lu().solve(-mass.diagonal().cast<std::complex<double>>());
      const Response response = shaken(building, excitation);
      for (int step = 19000; step < 20000; step += 97) {
        const VectorXd now = (expected * std::exp(iw * (step * excitation.step_s))).imag();
        for (int i = 0; i < stories; ++i) {
          ASSERT_NEAR(response.drift_ratio[step * stories + i][0], now[i],
                      0.01 * expected.cwiseAbs().maxCoeff())
              << stories << " stories at " << w << " rad/s";
        }
      }
    }
  }
}

TEST(Fishbone, StaysStableAtAStepFarBeyondItsShortestPeriod) {
  const Fishbone building = dual_building(30);
  const auto [mass, stiffness, drift] = dense(building);
  Excitation excitation{.step_s = 0.1};
  excitation.ground_m_per_s2.assign(2000, -1);
  const VectorXd at_rest = drift * stiffness.lu().solve(mass.diagonal());
  EXPECT_NEAR(shaken(building, excitation).drift_ratio.back()[0] / at_rest[29], 1, 0.005);
}

TEST(Fishbone, ASensorThatTiltsWithItsFloorFeelsGravity) {
  Fishbone building = dual_building(1);
  building.stories[0].tilt_own = 0.5;
  Excitation excitation{.step_s = 0.01, .sensors = {{1, 0, std::vector<float>(12000)}}};
  excitation.ground_m_per_s2.assign(12000, -1);
  const Response response = shaken(building, excitation);
  const double reading =
      (response.velocity_m_per_s[11999][0] - response.velocity_m_per_s[10999][0]) / 10;
  EXPECT_NEAR(reading / (-kGravityMPerS2 * 0.5 * response.drift_ratio.back()[0]), 1, 0.005);
}

}  // namespace
}  // namespace plumbline::estimators
