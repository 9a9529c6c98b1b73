// Buildings that are not plain shear frames, and sensors that are not perfect. The elastic ones
// come from beam elements and their modes here, which share nothing with the estimator's model.

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include <Eigen/Dense>

#include "estimators/degradation/hysteretic_replay.h"
#include "estimators/drift/axis_setups.h"
#include "estimators/drift/building_drift.h"
#include "estimators/drift/system_chances.h"
#include "estimators/signal/gravity.h"
#include "estimators/signal/integration.h"
#include "tests/bench/estimators/study_cases.h"

namespace plumbline::estimators {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kHeightM = 3.3;
constexpr int kStories = 12;

struct Design {
  double period_s = 1;
  VectorXd springs = VectorXd::Zero(kStories);  // Against a wall whose rigidity is `wall`.
  double wall = 0;
  double foundation = 1e6;  // Its stiffness against rocking.
};

// As [level, sample].
struct Motion {
  Design design;
  MatrixXd displacement_m, acceleration, rotation_rad, rotation_acceleration;

  double peak_drift(int story) const {
    return (displacement_m.row(story) - displacement_m.row(story - 1)).cwiseAbs().maxCoeff() /
           kHeightM;
  }
  double peak_bending(int story) const {
    return ((displacement_m.row(story) - displacement_m.row(story - 1)) / kHeightM -
            rotation_rad.row(story - 1))
        .cwiseAbs()
        .maxCoeff();
  }
};

Motion shake(const Design& design) {
  constexpr int kLevels = kStories + 1;  // Their displacements come first, then their rotations.
  MatrixXd whole = MatrixXd::Zero(2 * kLevels, 2 * kLevels);
  constexpr double h = kHeightM;  // NOLINT(readability-identifier-naming)
  const Eigen::Matrix4d beam{{12, 6 * h, -12, 6 * h},
                             {6 * h, 4 * h * h, -6 * h, 2 * h * h},
                             {-12, -6 * h, 12, -6 * h},
                             {6 * h, 2 * h * h, -6 * h, 4 * h * h}};
  for (int i = 0; i < kStories; ++i) {
    const std::array ends = {i, kLevels + i, i + 1, kLevels + i + 1};
    whole(ends, ends) += (design.wall + 1e-9) * beam / (h * h * h);
    whole.block<2, 2>(i, i) += design.springs[i] * Eigen::Matrix2d{{1, -1}, {-1, 1}};
  }
  whole(kLevels, kLevels) += design.foundation;
  const MatrixXd turning = -whole.bottomRightCorner(kLevels, kLevels)
                                .lu()
                                .solve(whole.block(kLevels, 1, kLevels, kStories));
  const Eigen::SelfAdjointEigenSolver<MatrixXd> modes(
      whole.block(1, 1, kStories, kStories) + whole.block(1, kLevels, kStories, kLevels) * turning);

  const std::vector<double> ground =
      simulate({.story_heights_m = {3}, .sensors = {{0}}},
               {.pga_g = 0.15, .duration_s = 15, .lead_in_s = 4, .tail_s = 10})
          .axes[0]
          .ground_acceleration_m_per_s2;
  MatrixXd position = MatrixXd::Zero(kStories, std::ssize(ground)), acceleration = position;
  constexpr int kSubsteps = 20;
  constexpr double kStepS = 0.01 / kSubsteps;
  for (int mode = 0; mode < 6; ++mode) {
    const double w = 2 * std::numbers::pi / design.period_s *
                     std::sqrt(modes.eigenvalues()[mode] / modes.eigenvalues()[0]);
    const VectorXd shape = modes.eigenvectors().col(mode) * modes.eigenvectors().col(mode).sum();
    double q = 0, rate = 0;
    for (std::size_t k = 0; k + 1 < ground.size() && w < 300; ++k) {
      position.col(k) += q * shape;
      acceleration.col(k) += (-ground[k] - 0.08 * w * rate - w * w * q) * shape;
      for (int i = 0; i < kSubsteps; ++i) {
        rate += kStepS * (-std::lerp(ground[k], ground[k + 1], 1.0 * i / kSubsteps) -
                          0.08 * w * rate - w * w * q);
        q += kStepS * rate;
      }
    }
  }
  const MatrixXd levels = MatrixXd::Identity(kLevels, kLevels).rightCols(kStories);
  const double turns = design.wall > 0 ? 1 : 0;
  return {design, levels * position,
          (levels * acceleration).rowwise() +
              Eigen::RowVectorXd::Map(ground.data(), std::ssize(ground)),
          turns * turning * position, turns * turning * acceleration};
}

// The period on file is 15% short, and every sensor tilts with its floor.
tests::Instrumented instrument(const Motion& motion, const std::vector<int>& levels) {
  tests::Instrumented building{{.story_heights_m = std::vector(kStories, kHeightM)}};
  building.model.axes[0].period_s = 0.85 * motion.design.period_s;
  Random random(1);
  for (const int level : levels) {
    building.model.sensors.push_back({level});
    const VectorXd reading =
        motion.acceleration.row(level) - kGravityMPerS2 * motion.rotation_rad.row(level);
    for (double& value : building.record.emplace_back(reading.begin(), reading.end()))
      value += 1e-4 * random.normal();
  }
  return building;
}

AxisEstimate estimate(const tests::Instrumented& building, Method method = Method::kAuto) {
  return estimate_final(building.model, {.method = method}, building.record).front();
}

double worst_error(const AxisEstimate& found, const Motion& motion, int first_story = 1) {
  double worst = 0, largest = 0;
  for (int story = first_story; story <= kStories; ++story) {
    largest = std::max(largest, motion.peak_drift(story));
    worst = std::max(worst, std::abs(found.state.stories[story - 1].peak_drift_ratio.value -
                                     motion.peak_drift(story)));
  }
  return worst / largest;
}

MATCHER_P(Holds, truth, "") {
  *result_listener << "the band is " << arg.low << " to " << arg.high;
  return arg.low <= truth && truth <= arg.high;
}

const Motion& wall() {
  static const Motion motion = shake({.wall = 1});
  return motion;
}

TEST(Walls, AreToldFromTheRecordAndJudgedAtTheirBase) {
  const auto building = instrument(wall(), {0, 6, 12});
  const AxisEstimate found = estimate(building);
  EXPECT_GT(probability_of_walls(found.fit->systems), 0.9);
  EXPECT_LT(worst_error(found, wall()), 0.12);
  EXPECT_GT(worst_error(estimate(building, Method::kInterpolation), wall()), 0.25);
  const auto& stories = found.state.stories;
  EXPECT_THAT(stories[0].peak_bending_ratio.value(), Holds(wall().peak_bending(1)));
  EXPECT_GT(stories[0].peak_bending_ratio->value, 2 * stories[9].peak_bending_ratio->value);
  for (const int level : {3, 9}) {
    EXPECT_THAT(found.state.levels[level].peak_acceleration_m_per_s2,
                Holds(wall().acceleration.row(level).cwiseAbs().maxCoeff()));
  }
}

TEST(Walls, AreNotFoundInAFrame) {
  const Motion frame = shake({.springs = VectorXd::LinSpaced(kStories, 2, 1)});
  const AxisEstimate found = estimate(instrument(frame, {0, 6, 12}));
  EXPECT_LT(probability_of_walls(found.fit->systems), 0.1);
  EXPECT_FALSE(found.state.stories[0].peak_bending_ratio);
  EXPECT_LT(worst_error(found, frame), 0.15);
}

TEST(Walls, VerticalSensorsTellRockingFromBending) {
  const Motion rocking = shake({.wall = 1, .foundation = 0.1});
  auto building = instrument(rocking, {0, 1, 6, 12});
  const double unaided = estimate(building).state.stories[0].peak_bending_ratio.value().value;
  for (const double x_m : {-8.0, 8.0}) {
    building.model.vertical_sensors.push_back({0, x_m});
    const VectorXd upward = -x_m * rocking.rotation_acceleration.row(0);
    building.record.emplace_back(upward.begin(), upward.end());
  }
  const Band aided = estimate(building).state.stories[0].peak_bending_ratio.value();
  ASSERT_LT(rocking.peak_bending(1), 0.3 * rocking.peak_drift(1));
  EXPECT_THAT(aided, Holds(rocking.peak_bending(1)));
  EXPECT_LT(std::abs(aided.value - rocking.peak_bending(1)),
            std::abs(unaided - rocking.peak_bending(1)));
}

TEST(Systems, ADeclaredOneNarrowsARoofSensorsProfile) {
  auto building = instrument(wall(), {12});
  const double undeclared = worst_error(estimate(building), wall());
  building.model.axes[0].systems.assign(kStories, StructuralSystem::kWall);
  const AxisEstimate found = estimate(building);
  EXPECT_TRUE(found.fit->system_declared);
  EXPECT_EQ(probability_of_walls(found.fit->systems), 1);
  EXPECT_LT(worst_error(found, wall()), undeclared);
  EXPECT_FALSE(found.fit->located_by_data);
}

TEST(Systems, BearingsTakeTheTravelAndLeaveTheStoriesAboveAlone) {
  Design design{.period_s = 3, .springs = VectorXd::Ones(kStories)};
  design.springs[0] = 0.02;
  const Motion isolated = shake(design);
  auto building = instrument(isolated, {0, 6, 12});
  building.model.axes[0].systems.assign(kStories, StructuralSystem::kBraced);
  building.model.axes[0].systems[0] = StructuralSystem::kIsolation;
  const auto stories = estimate(building).state.stories;
  EXPECT_NEAR(stories[0].peak_drift_ratio.value / isolated.peak_drift(1), 1, 0.1);
  EXPECT_LT(stories[1].peak_drift_ratio.value, 0.06 * isolated.peak_drift(1));
}

TEST(Systems, ABasementHardlyDrifts) {
  Design design{.springs = VectorXd::Ones(kStories)};
  design.springs.head(3) *= 12;
  const Motion podium = shake(design);
  auto building = instrument(podium, {0, 6, 12});
  building.model.axes[0].systems.assign(kStories, StructuralSystem::kSteelFrame);
  std::fill_n(building.model.axes[0].systems.begin(), 3, StructuralSystem::kBasement);
  EXPECT_LT(worst_error(estimate(building), podium), 0.2);
  EXPECT_GT(worst_error(estimate(building, Method::kInterpolation), podium), 0.35);
}

TEST(Systems, AWallOnBearingsBendsMostJustAboveThem) {
  Design design{.period_s = 3, .springs = VectorXd::Ones(kStories)};
  design.springs[0] = 0.02;
  auto building = instrument(shake(design), {0, 1, 12});
  building.model.axes[0].systems.assign(kStories, StructuralSystem::kWall);
  building.model.axes[0].systems[0] = StructuralSystem::kIsolation;
  const auto stories = estimate(building).state.stories;
  EXPECT_LT(stories[0].peak_bending_ratio->value, stories[1].peak_bending_ratio->value);
  EXPECT_LT(stories[1].peak_bending_ratio->high, 0.1 * stories[0].peak_drift_ratio.value);
}

TEST(Sensors, AnyNumberOfParticlesGivesTheDrawsOfWholeBatches) {
  const auto [model, record] = instrument(wall(), {6, 12});
  const auto draws = [&](int particles) {
    return estimate_final(model, {.particles = particles}, record).front().samples.drift_ratio;
  };
  EXPECT_EQ(draws(100), draws(96));
}

TEST(Sensors, GainsOnePercentApartDoNotSpoilAWallsDrift) {
  auto building = instrument(wall(), {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12});
  for (std::size_t i = 0; i < building.record.size(); ++i) {
    for (double& value : building.record[i]) value *= i % 2 == 0 ? 1.01 : 0.99;
  }
  EXPECT_GT(worst_error(estimate(building, Method::kInterpolation), wall()), 0.15);
  EXPECT_LT(worst_error(estimate(building), wall()), 0.06);
}

TEST(Sensors, NoiseWidensTheBand) {
  auto building = instrument(wall(), {0, 1, 12});
  const Band quiet = estimate(building).state.stories[0].peak_drift_ratio;
  Random random(2);
  for (double& value : building.record[1]) value += 0.01 * random.normal();
  const Band noisy = estimate(building).state.stories[0].peak_drift_ratio;
  EXPECT_GT(noisy.high - noisy.low, 1.5 * (quiet.high - quiet.low));
  EXPECT_GT(noisy.high, wall().peak_drift(1));
}

TEST(Sensors, ANeighboursGroundNarrowsTheBandButMeasuresNothing) {
  auto building = instrument(wall(), {0, 12});
  building.model.sensors[0].remote = true;
  const AxisEstimate found = estimate(building);
  EXPECT_EQ(found.method, Method::kMarginalParticle);
  EXPECT_FALSE(found.state.levels[0].measured);
  const Band& band = found.state.stories[5].peak_drift_ratio;
  const Band alone = estimate(instrument(wall(), {12})).state.stories[5].peak_drift_ratio;
  EXPECT_THAT(band, Holds(wall().peak_drift(6)));
  EXPECT_LT(band.high / band.low, alone.high / alone.low);
}

TEST(Audit, ShowsEachSensorBesideTheModelAndSinglesOutOneThatIsWrong) {
  auto building = instrument(wall(), {0, 3, 6, 9, 12});
  const ModelFit sound = estimate(building).fit.value();
  ASSERT_EQ(sound.sensors.size(), 4);
  EXPECT_LT(sound.misfit.value(), 0.1);
  const SensorFit& roof = sound.sensors.back();
  EXPECT_LT(roof.prediction_error, 0.15);
  ASSERT_EQ(roof.fitted_m.size(), roof.measured_m.size());
  const double roof_m = wall().displacement_m.row(12).cwiseAbs().maxCoeff();
  EXPECT_NEAR(
      std::max(std::ranges::max(roof.measured_m), -std::ranges::min(roof.measured_m)) / roof_m, 1,
      0.15);

  for (double& value : building.record[2]) value *= 1.2;
  const ModelFit spoilt = estimate(building).fit.value();
  EXPECT_EQ(std::ranges::max(spoilt.sensors, {}, &SensorFit::prediction_error).level, 6);
}

TEST(Audit, GivesNoPeriodThatTheRecordDidNotDetermine) {
  EXPECT_NEAR(estimate(instrument(wall(), {0, 12})).state.period_s.value().value, 1, 0.05);
  EXPECT_FALSE(estimate(instrument(wall(), {0})).state.period_s);
  auto dead = instrument(wall(), {0, 12});
  std::fill(dead.record[1].begin() + 100, dead.record[1].end(), NAN);
  EXPECT_FALSE(estimate(dead).state.period_s);
  auto undescribed = instrument(wall(), {12});
  undescribed.model.axes[0].period_s.reset();
  EXPECT_FALSE(estimate(undescribed).state.period_s);
}

tests::StudyCase failed_ground_story() {
  tests::StudyCase study{.described = {.story_heights_m = std::vector(5, 3.2)}};
  study.described.axes[0].period_s = 0.4;
  for (int level = 0; level <= 5; ++level) study.described.sensors.push_back({level});
  study.simulation =
      simulate(study.described, {.pga_g = 0.4,
                                 .duration_s = 12,
                                 .lead_in_s = 4,
                                 .tail_s = 8,
                                 .pulse_period_s = 1.2,
                                 .hysteresis = Hysteresis{.yield_drift_ratio = 0.002,
                                                          .hardening_ratio = 0.02,
                                                          .degradation = 0.6,
                                                          .weak_story = 1,
                                                          .weak_story_strength = 0.3}});
  return study;
}

TEST(FailedStory, IsNeverRuledOutFromAbove) {
  const tests::StudyCase study = failed_ground_story();
  ASSERT_GT(study.truth().peak_drift_ratio[0], 0.015);
  auto dying = tests::instrumented(study, {0, 2, 4, 5});
  for (const int sensor : {0, 1})
    std::fill(dying.record[sensor].begin() + 500, dying.record[sensor].end(), NAN);
  for (const auto& building : {tests::instrumented(study, tests::Layout::kRoof), dying}) {
    const AxisEstimate found = estimate(building);
    EXPECT_GT(found.state.stories[0].peak_drift_ratio.high, 0.01);
    EXPECT_FALSE(found.fit->located_by_data);
  }
}

TEST(FailedStory, ItsResidualDriftComesWithItsPeak) {
  const tests::StudyCase study = failed_ground_story();
  const AxisEstimate found = estimate(tests::instrumented(study, {0, 1, 5}));
  EXPECT_TRUE(found.fit->located_by_data);
  EXPECT_THAT(found.state.stories[0].residual_drift_ratio.value(),
              Holds(std::abs(study.truth().residual_drift_ratio[0])));
  EXPECT_EQ(found.samples.residual_drift_ratio[0].size(), found.samples.drift_ratio[0].size());
}

TEST(FailedStory, TheShearBuildingFitOfRelease01StillFindsIt) {
  const tests::StudyCase study = failed_ground_story();
  const auto [model, record] = tests::instrumented(study, {0, 2, 5});
  const AxisSetup setup = axis_setups(model, {}, Diaphragm(model)).front();
  const HystereticPrior prior(setup);
  const MeasuredMotion motion = measure_motion(setup, record);
  Random random(1);
  const auto particles = draw_particles(prior, fit_hysteretic(prior, motion, 1), 4, random);
  const Replay replay = replay_particles(prior, motion, particles, std::array{60.0}, random);
  EXPECT_NEAR(
      band_of(replay.moments[0].demand.drift_ratio[0]).value / study.truth().peak_drift_ratio[0], 1,
      0.2);
}

}  // namespace
}  // namespace plumbline::estimators
