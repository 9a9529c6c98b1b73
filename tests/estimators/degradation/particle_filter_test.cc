#include "estimators/degradation/particle_filter.h"

#include <gmock/gmock.h>

#include <cmath>
#include <limits>
#include <sstream>

#include "estimators/degradation/extended_kalman.h"
#include "estimators/degradation/particle_method.h"
#include "estimators/signal/integration.h"
#include "estimators/simulation/simulate.h"
#include "tests/support/files.h"

namespace plumbline::estimators {
namespace {

using testing::Contains;
using testing::Field;
using Vector = std::vector<double>;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

BuildingModel building_of(int stories, double period_s, const std::vector<int>& levels) {
  BuildingModel model{.story_heights_m = Vector(stories, 3.5)};
  model.axes[0].period_s = period_s;
  for (const int level : levels) model.sensors.push_back({level});
  return model;
}

AxisSetup setup_of(const BuildingModel& model, const DriftOptions& options = {}) {
  AxisSetup setup{.building = make_shear_building(model, 0), .options = options};
  for (const SensorPlacement& sensor : model.sensors) setup.levels.push_back(sensor.level);
  return setup;
}

// Three floors with sensors on the first and third, fixed parameters and no softening, written out
// with dense matrices in floor coordinates. The state is (z, v, disturbance).
class LinearSystem {
 public:
  static constexpr int kFloors = 3;
  static constexpr int kStates = 9;
  static constexpr int kNoises = 5;  // Two slips, two shear errors, one free disturbance.

  LinearSystem() {
    BuildingModel building = building_of(kFloors, 0.6, {0, 1, 3});
    building.floor_masses_kg = {3e5, 2e5, 1.5e5};
    model = make_degrading_model(setup_of(building));
    model.prior_median[kHalfwayDrift] = 1e9;
    model.prior_log_deviation = {};
    blank.disturbance = 1;
    blank.levels.assign(2,
                        {.span_noise_m = 1e-3, .slip_m = 2e-3, .shear_noise = 1, .shear_error = 1});
  }

  // -(K z + C v), on each floor.
  Vector forces(const Vector& z, const Vector& v) const {
    Vector force(kFloors);
    for (int i = 0; i < kFloors; ++i) {
      const double shear = model.stories[i].stiffness * (z[i] - (i > 0 ? z[i - 1] : 0)) +
                           model.stories[i].damping * (v[i] - (i > 0 ? v[i - 1] : 0));
      force[i] -= shear + model.mass_damping_per_s * model.stories[i].mass * v[i];
      if (i > 0) force[i - 1] += shear;
    }
    return force;
  }

  // The trapezoid rule by fixed-point iteration, then the noises.
  Vector next(const Vector& x, double ground, const Vector& w) const {
    Vector y = x;
    for (int pass = 0; pass < 40; ++pass) {
      Vector middle(kStates);
      for (int i = 0; i < kStates; ++i) middle[i] = (x[i] + y[i]) / 2;
      const Vector force = forces(middle, {middle.begin() + 3, middle.end()});
      for (int i = 0; i < kFloors; ++i) {
        y[3 + i] = x[3 + i] + model.step_s * (force[i] / model.stories[i].mass + x[6 + i] - ground);
        y[i] = x[i] + model.step_s * middle[3 + i];
      }
    }
    const ModelStep::Level& level = blank.levels[0];
    const Vector slip = {w[0], w[0] + model.stories[1].slip_share * w[1], w[0] + w[1]};
    for (int i = 0; i < kFloors; ++i) {
      y[i] += level.slip_m * slip[i];
      y[3 + i] += level.slip_m * slip[i] * model.slip_rate_per_s;
    }
    y[6] = level.shear_error * (w[2] - w[3]) / model.stories[0].mass;
    y[7] = blank.disturbance * w[4];
    y[8] = level.shear_error * w[3] / model.stories[2].mass;
    return y;
  }

  // The two spans, then mass times acceleration summed from the top.
  Vector observe(const Vector& x) const {
    const Vector force = forces(x, {x.begin() + 3, x.end()});
    const double top = force[2] + model.stories[2].mass * x[8];
    return {x[0], x[2] - x[0], top + force[0] + model.stories[0].mass * x[6], top};
  }

  Vector observation_noise() const {
    const ModelStep::Level& level = blank.levels[0];
    return {level.span_noise_m, level.span_noise_m, level.shear_noise, level.shear_noise};
  }

  DegradingModel model;
  ModelStep blank;
};

Vector unit(int size, int index) {
  Vector vector(size);
  vector[index] = 1;
  return vector;
}

struct LinearCase {
  DegradingModel model;
  std::vector<ModelStep> steps;
  Vector exact_m;  // The textbook Kalman filter's mean for story 2, and its last deviation.
  double deviation_m = 0;
};

LinearCase linear_case(int count) {
  constexpr int kStates = LinearSystem::kStates;
  const LinearSystem system;
  const Vector rest(kStates);
  const Vector calm(LinearSystem::kNoises);
  Rows moved;  // The transition's columns.
  Rows seen;   // The observation's.
  for (int i = 0; i < kStates; ++i) {
    moved.push_back(system.next(unit(kStates, i), 0, calm));
    seen.push_back(system.observe(unit(kStates, i)));
  }
  Rows noises;
  for (int n = 0; n < LinearSystem::kNoises; ++n) {
    noises.push_back(system.next(rest, 0, unit(LinearSystem::kNoises, n)));
  }
  LinearCase result{.model = system.model};
  Random random(7);
  Vector truth = rest;
  Vector mean = rest;
  Rows covariance = zero_rows(kStates, kStates);
  for (int k = 0; k < count; ++k) {
    ModelStep step = system.blank;
    step.ground_acceleration = std::sin(0.1 * k);
    Vector w = calm;
    for (double& value : w) value = random.normal();
    truth = system.next(truth, step.ground_acceleration, w);
    Vector y = system.observe(truth);
    for (int m = 0; m < 4; ++m) y[m] += system.observation_noise()[m] * random.normal();
    step.levels[0].span_m = y[0];
    step.levels[1].span_m = y[1];
    step.levels[0].acceleration = (y[2] - y[3]) / system.model.stories[0].mass;
    step.levels[1].acceleration = y[3] / system.model.stories[2].mass;
    result.steps.push_back(step);

    mean = system.next(mean, step.ground_acceleration, calm);
    Rows predicted = zero_rows(kStates, kStates);
    for (int ij = 0; ij < kStates * kStates; ++ij) {
      const int i = ij / kStates;
      const int j = ij % kStates;
      for (const Vector& noise : noises) predicted[i][j] += noise[i] * noise[j];
      for (int a = 0; a < kStates; ++a) {
        for (int b = 0; b < kStates; ++b)
          predicted[i][j] += moved[a][i] * covariance[a][b] * moved[b][j];
      }
    }
    covariance = predicted;
    for (int m = 0; m < 4; ++m) {
      Vector h(kStates);
      Vector cross(kStates);
      for (int i = 0; i < kStates; ++i) h[i] = seen[i][m];
      for (int i = 0; i < kStates; ++i) cross[i] = dot(covariance[i], h);
      const double variance = dot(h, cross) + std::pow(system.observation_noise()[m], 2);
      const double innovation = y[m] - dot(h, mean);
      for (int i = 0; i < kStates; ++i) {
        mean[i] += cross[i] / variance * innovation;
        for (int j = 0; j < kStates; ++j) covariance[i][j] -= cross[i] * cross[j] / variance;
      }
    }
    result.exact_m.push_back(mean[1] - mean[0]);
  }
  result.deviation_m = std::sqrt(covariance[0][0] + covariance[1][1] - 2 * covariance[0][1]);
  return result;
}

// Root mean square, in posterior standard deviations.
double distance_from_exact(DegradingFilter&& filter, const LinearCase& linear) {
  const Rows means = filter.advance(linear.steps);
  double squares = 0;
  for (std::size_t k = 0; k < means.size(); ++k)
    squares += std::pow(means[k][1] - linear.exact_m[k], 2);
  return std::sqrt(squares / means.size()) / linear.deviation_m;
}

TEST(LinearGaussian, TheEkfIsTheKalmanFilter) {
  const LinearCase linear = linear_case(200);
  EXPECT_LT(distance_from_exact(ExtendedKalman(linear.model, 1), linear), 1e-5);
}

TEST(LinearGaussian, ParticlesConvergeToTheKalmanFilter) {
  const LinearCase linear = linear_case(200);
  const auto distance = [&](int particles) {
    return distance_from_exact(
        ParticleFilters(linear.model, {.filters = 2, .particles = particles}), linear);
  };
  const double many = distance(20000);
  EXPECT_LT(many, 0.03);
  EXPECT_LT(many, distance(200) / 5);
}

TEST(LinearGaussian, WithoutResamplingTheWeightsCollapseAndSaySo) {
  const LinearCase linear = linear_case(300);
  ParticleFilters plain(linear.model,
                        {.resampling_variation = std::numeric_limits<double>::infinity()});
  ParticleFilters resampled(linear.model, {});
  plain.advance(linear.steps);
  resampled.advance(linear.steps);
  EXPECT_TRUE(plain.collapsed());
  EXPECT_FALSE(resampled.collapsed());
  EXPECT_EQ(plain.resamplings_per_step(), 0);
  EXPECT_GT(resampled.resamplings_per_step(), 0);
}

// One step from a known state, with the force linear in the stiffness scale a = 1 + wander * w.
// Then y = -a k z + error is Gaussian, and so is the posterior of a.
TEST(Proposal, OneStepMatchesTheGaussianPosteriorWithEqualWeights) {
  DegradingModel model = make_degrading_model(setup_of(building_of(1, 1, {0, 1})));
  model.prior_median[kHalfwayDrift] = 1e9;
  model.prior_log_deviation = {};
  model.slip_rate_per_s = 0;
  const double force = model.stories[0].stiffness * 0.1;
  ModelStep step{.wander = {0.1, 0, 0, 0, 0}};
  step.levels = {{.span_m = 0.1,
                  .span_noise_m = 1e-7,
                  .slip_m = 1,
                  .acceleration = -1.2 * force,
                  .shear_noise = 0.06 * force,
                  .shear_error = 0.08 * force}};
  ParticleFilters filters(model, {.filters = 1, .particles = 50001});
  filters.advance({&step, 1});
  double mean = 0;
  double square = 0;
  for (const DegradingSample& sample : filters.samples()) {
    ASSERT_NEAR(sample.weight * 50001, 1, 1e-2);
    mean += sample.weight * sample.parameters[kStiffnessScale];
    square += sample.weight * std::pow(sample.parameters[kStiffnessScale], 2);
  }
  EXPECT_NEAR(mean, 1.1, 1e-3);
  EXPECT_NEAR(square - mean * mean, 0.005, 1e-4);
}

TEST(StoryLaw, SlopesMatchFiniteDifferences) {
  const DegradingModel::Story story{.stiffness = 900, .damping = 7};
  const Parameters parameters = {0.8, 0.01, 0.2, 1.3, 4};
  const StoryLaw law = story_law(story, parameters, 0.007);
  for (int j = 0; j < kParameterCount; ++j) {
    Parameters moved = parameters;
    moved[j] *= 1 + 1e-7;
    const StoryLaw other = story_law(story, moved, 0.007);
    EXPECT_NEAR(law.stiffness_slope[j], (other.stiffness - law.stiffness) / 1e-7, 1e-3);
    EXPECT_NEAR(law.damping_slope[j], (other.damping - law.damping) / 1e-7, 1e-4);
  }
}

TEST(ParticleFilters, SimdAndScalarPathsAgree) {
  LinearCase linear = linear_case(40);
  linear.model.prior_median[kHalfwayDrift] = 0.002;
  linear.model.prior_log_deviation.fill(0.2);
  for (ModelStep& step : linear.steps) step.wander.fill(0.02);
  // Resampling would turn a difference in the last bit into a different particle.
  ParticleSettings settings{.filters = 2, .particles = 77, .resampling_variation = 1e9};
  const Rows simd = ParticleFilters(linear.model, settings).advance(linear.steps);
  settings.arithmetic = Arithmetic::kScalar;
  const Rows scalar = ParticleFilters(linear.model, settings).advance(linear.steps);
  for (std::size_t k = 0; k < simd.size(); ++k) {
    for (int i = 0; i < 3; ++i) ASSERT_NEAR(simd[k][i], scalar[k][i], 1e-3 * linear.deviation_m);
  }
}

TEST(ParticleFilters, OnlyTheSeedChangesTheResult) {
  const LinearCase linear = linear_case(100);
  const Rows once = ParticleFilters(linear.model, {}).advance(linear.steps);
  ParticleFilters threaded(linear.model, {.threads = 3});
  threaded.advance(std::span(linear.steps).first(37));
  EXPECT_EQ(threaded.advance(std::span(linear.steps).subspan(37)).back(), once.back());
  EXPECT_NE(ParticleFilters(linear.model, {.seed = 2}).advance(linear.steps).back(), once.back());
}

SimulationOptions yielding() {
  return {.pga_g = 0.4,
          .duration_s = 15,
          .lead_in_s = 3,
          .tail_s = 7,
          .hysteresis = Hysteresis{},
          .period_ratio = 1.15};
}

TEST(DegradingMethods, FollowAYieldingBuildingWithBandsThatHoldIt) {
  const BuildingModel model = building_of(7, 0.9, {0, 1, 2, 5, 7});
  const Simulation shaken = simulate(model, yielding());
  const AxisTruth& truth = shaken.axes[0];
  for (const auto pass : {particle_with_hindsight, ekf_with_hindsight}) {
    const AxisEstimate estimate = pass(setup_of(model), shaken.acceleration_m_per_s2);
    ASSERT_NE(estimate.method, Method::kInterpolation);
    int covered = 0;
    for (int i = 0; i < 7; ++i) {
      const Band& band = estimate.state.stories[i].peak_drift_ratio;
      EXPECT_NEAR(band.value, truth.peak_drift_ratio[i],
                  0.3 * peak_magnitude(truth.peak_drift_ratio));
      covered +=
          band.low < truth.peak_drift_ratio[i] && truth.peak_drift_ratio[i] < band.high ? 1 : 0;
    }
    EXPECT_GE(covered, 5);
    EXPECT_NEAR(estimate.history->timeline[1].period_s->value, 0.9, 0.1);
    EXPECT_NEAR(estimate.state.period_s->value / truth.final_period_s, 1, 0.2);
    EXPECT_LT(estimate.state.stories[0].stiffness_ratio->high, 1);
    EXPECT_EQ(estimate.history->displacement_m[6].size(), truth.displacement_m[6].size());
  }
}

TEST(DegradingMethods, HoldOnTremorsInStiffAndTallBuildings) {
  for (const auto& [stories, period_s] : {std::pair{3, 0.2}, std::pair{20, 5.0}}) {
    const BuildingModel model = building_of(stories, period_s, {0, stories / 2, stories});
    const Simulation shaken = simulate(model, {.pga_g = 0.01, .tail_s = 5});
    const AxisEstimate estimate =
        particle_with_hindsight(setup_of(model, {.filters = 2}), shaken.acceleration_m_per_s2);
    ASSERT_EQ(estimate.method, Method::kParticle);
    EXPECT_NEAR(
        estimate.state.stories[0].peak_drift_ratio.value / shaken.axes[0].peak_drift_ratio[0], 1,
        0.25);
    EXPECT_NEAR(estimate.state.period_s->value / period_s, 1, 0.15) << period_s;
  }
}

TEST(DegradingMethods, StartFromEarlierDamageAndKeepItThroughQuiet) {
  const BuildingModel model = building_of(3, 0.5, {0, 3});
  AxisSetup setup = setup_of(model);
  setup.options.initial_stiffness_ratio[0] = {{0.5, 0.4, 0.6}, {1, 1, 1}, {1, 1, 1}};
  const Rows noise =
      simulate(model, {.pga_g = 0, .tail_s = 1, .noise_m_per_s2 = 0.005}).acceleration_m_per_s2;
  for (const Rows& record : {noise, zero_rows(2, 300)}) {
    const AxisEstimate estimate = particle_with_hindsight(setup, record);
    ASSERT_EQ(estimate.method, Method::kParticle);
    EXPECT_NEAR(estimate.state.stories[0].stiffness_ratio->value, 0.5, 0.1);
    EXPECT_NEAR(estimate.state.stories[2].stiffness_ratio->value, 1, 0.2);
  }
}

TEST(DegradingMethods, FallBackOnAPoorFitOrALostGroundButNotALostFloor) {
  const BuildingModel model = building_of(5, 0.7, {0, 2, 5});
  const AxisSetup setup = setup_of(model, {.filters = 2});
  const Rows whole = simulate(model, yielding()).acceleration_m_per_s2;
  const auto with = [&](auto damage) {
    Rows record = whole;
    damage(record);
    return particle_with_hindsight(setup, record);
  };
  const AxisEstimate swapped = with([](Rows& record) { record[0].swap(record[2]); });
  EXPECT_EQ(swapped.method, Method::kInterpolation);
  EXPECT_THAT(swapped.notices,
              Contains(Field(&Notice::code, testing::AnyOf("poor_fit", "filter_collapsed"))));
  const AxisEstimate groundless =
      with([](Rows& r) { std::fill(r[0].begin() + 600, r[0].end(), kNan); });
  EXPECT_EQ(groundless.method, Method::kInterpolation);
  EXPECT_THAT(groundless.notices, Contains(Field(&Notice::code, "too_few_sensors")));
  EXPECT_EQ(with([](Rows& r) { std::fill(r[1].begin() + 600, r[1].end(), kNan); }).method,
            Method::kParticle);
  EXPECT_THROW(make_particle(setup_of(building_of(5, 0.7, {2, 5}))), std::invalid_argument);
}

// The Imperial County Services Building, whose ground story failed at 2.0% in 1979.
TEST(DegradingMethods, FindTheFailedStoryOfARealBuildingWithAnySeed) {
  const auto path = tests::optional_data("cases/real-full/imperial-0-1-3-6/record.csv");
  SKIP_WITHOUT(path);
  std::istringstream text(tests::read_file(path));
  std::string cell;
  std::getline(text, cell);
  Rows record(4);
  while (std::getline(text, cell, ',')) {
    for (int i = 0; i < 4 && std::getline(text, cell, i < 3 ? ',' : '\n'); ++i)
      record[i].push_back(std::stod(cell));
  }
  BuildingModel model = building_of(6, 0.8, {0, 1, 3, 6});
  model.story_heights_m = {4.42, 4.115, 4.115, 4.115, 4.115, 4.013};
  model.floor_masses_kg = {998e3, 844e3, 844e3, 844e3, 844e3, 689e3};
  for (const std::uint64_t seed : {1, 2}) {
    const AxisEstimate estimate = particle_with_hindsight(setup_of(model, {.seed = seed}), record);
    ASSERT_EQ(estimate.method, Method::kParticle);
    const std::vector<StoryEstimate>& stories = estimate.state.stories;
    EXPECT_NEAR(stories[0].peak_drift_ratio.value, 0.0201, 0.001);
    for (int i = 1; i < 6; ++i)
      EXPECT_LT(stories[0].stiffness_ratio->value, stories[i].stiffness_ratio->value);
    EXPECT_NEAR(estimate.state.period_s->value, 1.6, 0.15);
  }
}

TEST(DegradingMethods, ReducedEffortIsAnnouncedAndHasAFloor) {
  const auto estimator = make_particle(setup_of(building_of(3, 0.5, {0, 3})));
  for (int round = 0; round < 10; ++round) {
    estimator->push(Vector{0, 0});
    estimator->reduce_effort();
  }
  EXPECT_THAT(estimator->estimate(10).notices,
              Contains(Field(&Notice::message, testing::HasSubstr("cut to 1 x 200"))));
}

}  // namespace
}  // namespace plumbline::estimators
