#include "estimators/drift/building_drift.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <numbers>

#include "estimators/drift/dual_kalman.h"
#include "estimators/signal/integration.h"
#include "estimators/signal/random.h"
#include "estimators/simulation/simulate.h"

namespace {
thread_local long allocations = 0;
}

void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return std::malloc(size);
}
void operator delete(void* memory) noexcept {
  std::free(memory);
}
void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace plumbline::estimators {
namespace {

using testing::Contains;
using testing::Field;
using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
const DriftOptions kInterpolation{.method = Method::kInterpolation};
const DriftOptions kDualKalman{.method = Method::kDualKalman};

// Xu and Mita's example.
BuildingModel nine_stories(const std::vector<int>& levels) {
  BuildingModel model{.story_heights_m = std::vector(9, 3.5),
                      .floor_masses_kg = std::vector(9, 1e6)};
  for (int i = 0; i < 9; ++i) model.axes[0].story_stiffness_n_per_m.push_back(2e9 - 5e7 * i);
  model.axes[0].damping_ratios = {0.02, 0.03};
  for (const int level : levels) model.sensors.push_back({level});
  return model;
}

Simulation shake(const BuildingModel& model, std::uint64_t seed = 1) {
  return simulate(model, {.seed = seed, .duration_s = 15, .lead_in_s = 5, .tail_s = 10});
}

template <typename Drift>
void feed(Drift& drift, const Rows& record) {
  std::vector<double> frame(record.size());
  for (std::size_t k = 0; k < record.front().size(); ++k) {
    for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = record[i][k];
    drift.push(frame);
  }
}

AxisEstimate live(const BuildingModel& model, const DriftOptions& options, const Rows& record) {
  FastDrift drift(model, options);
  feed(drift, record);
  return drift.estimate(0).front();
}

std::vector<AxisEstimate> live_and_final(const BuildingModel& model, const DriftOptions& options,
                                         const Rows& record) {
  return {live(model, options, record), estimate_final(model, options, record).front()};
}

const Band& drift_of(const AxisEstimate& estimate, std::size_t story) {
  return estimate.state.stories.at(story).peak_drift_ratio;
}

// As a share of the largest true drift.
double worst_error(const AxisEstimate& estimate, const std::vector<double>& truth) {
  double worst = 0;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    worst = std::max(worst, std::abs(drift_of(estimate, i).value - truth[i]));
  }
  return worst / peak_magnitude(truth);
}

TEST(Interpolation, FollowsALinearBuildingLiveAndFinal) {
  const BuildingModel model = nine_stories({0, 1, 5, 9});
  const Simulation shaken = shake(model);
  const AxisTruth& truth = shaken.axes[0];
  for (const auto& estimate : live_and_final(model, kInterpolation, shaken.acceleration_m_per_s2)) {
    EXPECT_LT(worst_error(estimate, truth.peak_drift_ratio), 0.06);
    EXPECT_TRUE(estimate.reliable);
    EXPECT_TRUE(estimate.state.stories[0].measured);
    EXPECT_FALSE(estimate.state.stories[1].measured);
    for (int level = 0; level <= 9; ++level) {
      const double value = estimate.state.levels[level].peak_acceleration_m_per_s2.value;
      EXPECT_NEAR(value / truth.peak_acceleration_m_per_s2[level], 1, level % 9 == 0 ? 0.01 : 0.3);
    }
  }
}

TEST(Interpolation, HoldsFromStiffToTallAndFromTinyToLarge) {
  for (const double period_s : {0.2, 6.0}) {
    for (const double pga_g : {0.003, 0.5}) {
      BuildingModel model{.story_heights_m = {4, 4}, .sensors = {{0}, {1}, {2}}};
      model.axes[0].period_s = period_s;
      const Simulation shaken = simulate(model, {.pga_g = pga_g, .noise_m_per_s2 = 2e-5});
      const auto both = live_and_final(model, kInterpolation, shaken.acceleration_m_per_s2);
      EXPECT_LT(worst_error(both[0], shaken.axes[0].peak_drift_ratio), 0.15) << period_s;
      EXPECT_LT(worst_error(both[1], shaken.axes[0].peak_drift_ratio), 0.06) << period_s;
    }
  }
}

TEST(Interpolation, EveryLayoutsBandHoldsTheTruth) {
  for (const auto& levels : std::vector<std::vector<int>>{{0}, {1}, {5}, {9}, {4, 9}, {0, 2}}) {
    const BuildingModel model = nine_stories(levels);
    const Simulation shaken = shake(model);
    const double truth = shaken.axes[0].peak_drift_ratio[0];
    const AxisEstimate estimate = live(model, kInterpolation, shaken.acceleration_m_per_s2);
    EXPECT_NEAR(drift_of(estimate, 0).value / truth, 1, 0.2) << levels.front();
    EXPECT_LT(drift_of(estimate, 0).low, truth);
    EXPECT_GT(drift_of(estimate, 0).high, truth);
    EXPECT_NEAR(estimate.state.levels[0].peak_acceleration_m_per_s2.value /
                    shaken.axes[0].peak_acceleration_m_per_s2[0],
                1, 0.5)
        << levels.front();
  }
}

TEST(FinalPass, GivesHistoryTimelineSpectrumAndDraws) {
  const BuildingModel model = nine_stories({0, 9});
  const Simulation shaken = shake(model);
  const AxisEstimate estimate =
      estimate_final(model, kInterpolation, shaken.acceleration_m_per_s2).front();
  const AxisHistory& history = estimate.history.value();
  const std::vector<double>& roof = shaken.axes[0].displacement_m.back();
  EXPECT_THAT(history.displacement_m.back(),
              testing::Pointwise(testing::DoubleNear(0.03 * peak_magnitude(roof)), roof));
  EXPECT_EQ(history.timeline[6].time_s, 7);
  EXPECT_EQ(history.timeline.back().stories[0].peak_drift_ratio.value, drift_of(estimate, 0).value);
  EXPECT_NEAR(history.spectrum.pseudo_acceleration_m_per_s2.front(), 0.2 * 9.81, 0.8);
  const std::vector<double>& draws = estimate.samples.drift_ratio[3];
  const Band& band = drift_of(estimate, 3);
  EXPECT_NEAR(std::ranges::count_if(draws, [&](double d) { return band.low < d && d < band.high; }),
              0.9 * draws.size(), 0.04 * draws.size());
}

TEST(FinalPass, PeakVelocityHoldsOnARecordCutInMidShake) {
  const BuildingModel model = nine_stories({0, 1});
  constexpr double kRadiansPerS = 2 * std::numbers::pi * 0.7;
  for (const double phase : {0.0, 1.0, 2.0}) {
    std::vector<double> wave(3000);
    for (int k = 0; k < 3000; ++k)
      wave[k] = 0.02 + kRadiansPerS * std::sin(kRadiansPerS * k / 100 + phase);
    const AxisEstimate estimate = estimate_final(model, kInterpolation, {wave, wave}).front();
    EXPECT_NEAR(estimate.state.levels[0].peak_velocity_m_per_s.value, 1, 0.2) << phase;
  }
}

TEST(Torsion, DriftIsReportedAtTheWorstEdge) {
  BuildingModel model{.story_heights_m = {4, 4}, .plan = PlanSize{30, 30}};
  model.axes[0].period_s = model.axes[1].period_s = 0.5;
  for (int level = 0; level <= 2; ++level) {
    model.sensors.push_back({level, 0, 0, 8});
    if (level > 0) model.sensors.push_back({level, std::numbers::pi, 0, -10});
  }
  const Simulation shaken = simulate(model, {.eccentricity = 0.15});
  const AxisTruth& truth = shaken.axes[0];
  ASSERT_GT(truth.peak_drift_ratio[0], 1.2 * truth.centre_drift_ratio[0]);
  EXPECT_TRUE(capabilities(model, kInterpolation).front().torsion);
  for (const auto& estimate : live_and_final(model, kInterpolation, shaken.acceleration_m_per_s2)) {
    EXPECT_LT(worst_error(estimate, truth.peak_drift_ratio), 0.06);
    EXPECT_NEAR(*estimate.state.stories[0].centre_drift_ratio / truth.centre_drift_ratio[0], 1,
                0.06);
  }

  Rows one_side = shaken.acceleration_m_per_s2;
  for (const int sensor : {2, 4}) std::ranges::fill(one_side[sensor], kNan);
  for (const auto& estimate : live_and_final(model, kInterpolation, one_side)) {
    EXPECT_THAT(estimate.notices, Contains(Field(&Notice::code, "torsion_lost")));
    EXPECT_GT(drift_of(estimate, 0).value, 1.19 * *estimate.state.stories[0].centre_drift_ratio);
  }
}

TEST(Outage, TheRestCarryOnWithWiderBands) {
  const BuildingModel model = nine_stories({0, 1, 5, 9});
  const Simulation shaken = shake(model);
  const auto whole = live_and_final(model, kInterpolation, shaken.acceleration_m_per_s2);
  for (const int dead : {0, 1}) {
    Rows record = shaken.acceleration_m_per_s2;
    std::fill(record[dead].begin() + 800, record[dead].end(), kNan);
    const auto maimed = live_and_final(model, kInterpolation, record);
    for (int pass = 0; pass < 2; ++pass) {
      EXPECT_TRUE(maimed[pass].reliable);
      EXPECT_LT(worst_error(maimed[pass], shaken.axes[0].peak_drift_ratio), 0.15);
      EXPECT_GT(drift_of(maimed[pass], 0).high / drift_of(maimed[pass], 0).low,
                1.1 * drift_of(whole[pass], 0).high / drift_of(whole[pass], 0).low);
      EXPECT_FALSE(maimed[pass].state.stories[0].measured);
      EXPECT_THAT(maimed[pass].notices, Contains(Field(&Notice::code, "sensor_out")));
    }
  }
}

TEST(Outage, SensorsThatComeAndGoCauseNeitherAFalsePeakNorFalseComfort) {
  for (const auto& levels : std::vector<std::vector<int>>{{0, 1, 5, 9}, {0, 9}}) {
    const BuildingModel model = nine_stories(levels);
    const Simulation shaken = shake(model);
    for (int seed = 0; seed < 8; ++seed) {
      Random random(seed);
      Rows record = shaken.acceleration_m_per_s2;
      for (int gap = 0; gap < 6; ++gap) {
        std::fill_n(record[random.index(record.size())].begin() + 500 + random.index(1500),
                    static_cast<int>(random.log_uniform(1, 200)), kNan);
      }
      for (const AxisEstimate& estimate : live_and_final(model, kInterpolation, record)) {
        const double truth = shaken.axes[0].peak_drift_ratio[0];
        EXPECT_LT(drift_of(estimate, 0).value, 1.5 * truth) << seed;
        EXPECT_LT(drift_of(estimate, 0).low, 1.05 * truth) << seed;
        EXPECT_TRUE(drift_of(estimate, 0).high > truth || !estimate.reliable) << seed;
      }
    }
  }
}

TEST(Outage, LosingEverySensorIsNotReliable) {
  const BuildingModel model = nine_stories({0, 9});
  Rows record = shake(model).acceleration_m_per_s2;
  for (auto& sensor : record) std::fill_n(sensor.begin() + 1000, 100, kNan);
  for (const auto& estimate : live_and_final(model, kInterpolation, record)) {
    EXPECT_FALSE(estimate.reliable);
  }
  for (auto& sensor : record) std::ranges::fill(sensor, kNan);
  for (const auto& estimate : live_and_final(model, kInterpolation, record)) {
    EXPECT_FALSE(estimate.reliable);
    EXPECT_TRUE(estimate.state.stories.empty());
  }
}

TEST(FastPath, NeitherCreepsNorAllocatesInTenMinutesOfNoiseAndOffset) {
  for (const DriftOptions& options : {DriftOptions{}, kDualKalman}) {
    for (const auto& levels : std::vector<std::vector<int>>{{0, 1, 5, 9}, {1}}) {
      FastDrift drift(nine_stories(levels), options);
      Random random(3);
      std::vector<double> frame(levels.size());
      const long before = allocations;
      for (int k = 0; k < 60000; ++k) {
        for (double& value : frame) value = 0.005 * random.normal();
        frame.back() += 0.005;
        drift.push(frame);
      }
      EXPECT_EQ(allocations, before);
      for (const LivePeak& peak : drift.peaks(0)) EXPECT_LT(peak.median, 5e-4);
      drift.reset_peaks();
      EXPECT_EQ(drift.peaks(0).front().median, 0);
      EXPECT_TRUE(drift.peaks(1).empty());
    }
  }
}

TEST(FastPath, FollowingSamplesLeavesThePeaksThatPushingThemDoes) {
  const BuildingModel model = nine_stories({0, 4, 9});
  FastDrift pushed(model, {});
  FastDrift followed(model, {});
  Random random(4);
  for (int k = 0; k < 2000; ++k) {
    const std::vector frame = {random.normal(), k / 100 == 5 ? kNan : random.normal(),
                               random.normal()};
    const bool grew = pushed.push(frame);
    if (k % 7 == 0) {
      ASSERT_EQ(followed.push(frame), grew) << k;
    } else {
      followed.follow(frame);
    }
    if (k % 50 != 0) continue;
    ASSERT_EQ(followed.peaks(0)[3].median, pushed.peaks(0)[3].median) << k;
    ASSERT_EQ(followed.peaks(0)[3].log_deviation, pushed.peaks(0)[3].log_deviation) << k;
  }
}

TEST(Facade, RefusesRecordsOfTheWrongShapeAndServesTinyOnes) {
  const BuildingModel model = nine_stories({0, 1});
  EXPECT_THROW(estimate_final(model, {}, {{1, 2}}), std::invalid_argument);
  EXPECT_THROW(estimate_final(model, {}, {{1, 2}, {1}}), std::invalid_argument);
  EXPECT_THROW(FastDrift(model, {}).push(std::vector{1.0}), std::invalid_argument);
  EXPECT_THROW(FastDrift(nine_stories({10}), {}), std::invalid_argument);
  for (const DriftOptions& options : {kInterpolation, kDualKalman}) {
    for (const int count : {1, 2, 5, 700}) {
      const auto estimate = estimate_final(model, options, zero_rows(2, count)).front();
      EXPECT_LT(drift_of(estimate, 0).high, 1e-12);
    }
  }
}

TEST(DualKalman, ReachesThePapersAccuracyByEitherRoute) {
  const BuildingModel model = nine_stories({1});
  const Simulation shaken = shake(model);
  const AxisTruth& truth = shaken.axes[0];
  for (const auto route : {DisplacementRoute::kButterworth, DisplacementRoute::kTikhonov}) {
    const auto both =
        live_and_final(model, {.method = Method::kDualKalman, .displacement_route = route},
                       shaken.acceleration_m_per_s2);
    for (const AxisEstimate& estimate : both) {
      EXPECT_EQ(estimate.method, Method::kDualKalman);
      EXPECT_LT(worst_error(estimate, truth.peak_drift_ratio), 0.05);
      EXPECT_NEAR(estimate.state.levels[0].peak_acceleration_m_per_s2.value /
                      truth.peak_acceleration_m_per_s2[0],
                  1, 0.4);
    }
    const AxisHistory& history = both[1].history.value();
    const std::vector<double>& ground = history.ground_acceleration_m_per_s2;
    const std::vector<double>& real = truth.ground_acceleration_m_per_s2;
    EXPECT_GT(dot(ground, real) / std::sqrt(dot(ground, ground) * dot(real, real)), 0.7);
    EXPECT_GT(history.mode_energy_shares[0], 0.98);
  }
}

TEST(DualKalman, RefusesUnstableLayoutsWithTheReason) {
  EXPECT_THAT(
      [] { capabilities(nine_stories({5, 9}), kDualKalman); },
      ThrowsMessage<std::invalid_argument>(HasSubstr("unstable with its sensor on level 5")));
  EXPECT_THAT([] { return FastDrift(nine_stories({0}), kDualKalman); },
              ThrowsMessage<std::invalid_argument>(HasSubstr("above the ground")));
}

BuildingModel low_rise(int stories, double period_s, int level) {
  BuildingModel model{.story_heights_m = std::vector(stories, 3.0), .sensors = {{level}}};
  model.story_heights_m.front() = 4;
  model.axes[0].period_s = period_s;
  return model;
}

TEST(DualKalman, ServesTwoStories) {
  for (const double period_s : {0.15, 0.4, 1.2}) {
    const BuildingModel model = low_rise(2, period_s, 1);
    const Simulation shaken = shake(model);
    for (const auto& estimate : live_and_final(model, kDualKalman, shaken.acceleration_m_per_s2)) {
      EXPECT_EQ(estimate.method, Method::kDualKalman);
      const std::vector<double>& truth = shaken.axes[0].peak_drift_ratio;
      // Two stories keep one mode, which serves only while the ground hardly excites the second.
      if (period_s < 0.5) {
        EXPECT_LT(worst_error(estimate, truth), 0.15) << period_s;
      }
      for (std::size_t i = 0; i < truth.size(); ++i) {
        EXPECT_LT(estimate.state.stories[i].peak_drift_ratio.low, truth[i]) << period_s;
        EXPECT_GT(estimate.state.stories[i].peak_drift_ratio.high, truth[i]) << period_s;
      }
    }
  }
}

TEST(DualKalman, AdvisesLevelOneOnlyWhereThatWorks) {
  const auto refusal = [](BuildingModel model, int level) -> std::string {
    model.sensors = {{level}};
    try {
      capabilities(model, kDualKalman);
    } catch (const std::invalid_argument& error) {
      return error.what();
    }
    return "";
  };
  EXPECT_THAT(refusal(low_rise(1, 0.2, 1), 1), HasSubstr("needs two stories"));
  for (const int stories : {1, 2, 3, 5, 12}) {
    for (const double first_story_stiffness : {1e7, 1e9}) {
      BuildingModel model{.story_heights_m = std::vector(stories, 3.0),
                          .floor_masses_kg = std::vector(stories, 5e5)};
      model.axes[0].story_stiffness_n_per_m.assign(stories, 1e9);
      model.axes[0].story_stiffness_n_per_m.front() = first_story_stiffness;
      for (int level = 1; level <= stories; ++level) {
        const std::string reason = refusal(model, level);
        if (reason.empty()) continue;
        EXPECT_EQ(reason.find("Use a sensor on level 1") != std::string::npos,
                  refusal(model, 1).empty())
            << stories << " stories: " << reason;
      }
    }
  }
}

TEST(DualKalman, ThePapersCovarianceIsAmongTheStableOnesAndTheLCurveAvoidsTheExtremes) {
  const DualKalmanFilter filter(make_shear_building(nine_stories({1}), 0), 1, 100);
  const std::vector<double> stable = filter.stable_input_variances();
  EXPECT_LT(stable.front(), 1e10);
  EXPECT_GT(stable.back(), 1e10);
  const auto record = shake(nine_stories({1})).acceleration_m_per_s2;
  EXPECT_LT(tune_by_l_curve(filter, displacement_by_butterworth(record[0], 0.1, 100)),
            stable.back());
  EXPECT_NEAR(spectral_radius({{0, 100}, {-0.0081, 0}}), 0.9, 1e-6);
}

TEST(DualKalman, FallsBackWhenItsSensorDies) {
  const BuildingModel model = nine_stories({0, 1, 9});
  const Simulation shaken = shake(model);
  Rows record = shaken.acceleration_m_per_s2;
  std::fill(record[1].begin() + 700, record[1].end(), kNan);
  for (const auto& estimate : live_and_final(model, kDualKalman, record)) {
    EXPECT_EQ(estimate.method, Method::kInterpolation);
    EXPECT_LT(worst_error(estimate, shaken.axes[0].peak_drift_ratio), 0.2);
  }
}

}  // namespace
}  // namespace plumbline::estimators
