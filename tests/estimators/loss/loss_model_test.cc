#include "estimators/loss/loss_model.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "estimators/loss/distributions.h"
#include "estimators/loss/hazus.h"
#include "estimators/loss/inspection_order.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {
namespace {

double phi(double z) {
  return (1 + std::erf(z / std::sqrt(2))) / 2;
}

LimitState limit(double median, double dispersion, const UnitPrice& price = {.price = 100}) {
  return {median, dispersion, {{.repair = price}}};
}

Inventory one_group(std::vector<LimitState> limits, double quantity = 1, int blocks = 1) {
  return {{{.name = "wall", .limit_states = std::move(limits)}},
          {{.axis = 0, .quantity = quantity, .blocks = blocks}}};
}

BuildingDemands drifts(std::vector<std::vector<double>> by_story) {
  return {DemandSamples{.drift_ratio = std::move(by_story)}};
}

TEST(Distributions, TableAndQuantileAgreeWithTheErrorFunction) {
  const auto table = [](double z) {
    std::array values = {z};
    NormalCdfTable::shared().apply(values);
    return values[0];
  };
  for (int i = -9000; i <= 9000; i += 7) {
    EXPECT_NEAR(table(i / 1000.0), phi(i / 1000.0), 1e-13);
  }
  EXPECT_EQ(table(-HUGE_VAL), 0);
  for (const double p : {1e-4, 0.05, 0.5, 0.998}) EXPECT_NEAR(phi(normal_quantile(p)), p, 1e-12);
}

TEST(LossModel, MomentsAreThoseOfTheWholePosteriorNotOfItsMean) {
  const LossModel model(one_group({limit(0.01, 0.3, {.price = 100, .dispersion = 0.4})}, 5),
                        {.cost_factor = 2, .overhead_and_profit = {0.1, 0.3}});
  const Loss loss = model.estimate(drifts({{0.002, 0.004, 0.018}}));
  const double p =
      (phi(std::log(0.2) / 0.3) + phi(std::log(0.4) / 0.3) + phi(std::log(1.8) / 0.3)) / 3;
  const double mean = p * 1000 * std::exp(0.08) * 1.2;
  const double square = p * 1e6 * std::exp(0.32) * (1.44 + 0.04 / 12);
  EXPECT_NEAR(loss.groups[0].state_probabilities[1], p, 1e-12);
  EXPECT_NEAR(loss.total.mean, mean, 1e-8);
  EXPECT_NEAR(loss.total.standard_deviation, std::sqrt(square - mean * mean), 1e-8);
  EXPECT_NEAR(loss.stories[0].mean, mean, 1e-8);
  EXPECT_NEAR(loss.groups[0].mean_cost, mean, 1e-8);
}

TEST(LossModel, StoriesThatMoveTogetherAddTheirDeviations) {
  Inventory inventory = one_group({limit(0.01, 0.01)});
  inventory.groups.push_back({.story = 2, .axis = 0, .quantity = 1});
  const LossModel model(inventory, {});
  EXPECT_NEAR(model.estimate(drifts({{0, 0.02}, {0, 0.02}})).total.standard_deviation, 100, 1e-9);
  EXPECT_NEAR(model.estimate(drifts({{0, 0.02}, {0.02, 0}})).total.standard_deviation, 0, 1e-5);
}

TEST(LossModel, BandIsThatOfThePriceWhenDamageIsCertain) {
  const auto band = [](PriceFamily family) {
    const UnitPrice price = {.price = 100, .family = family, .dispersion = 0.2};
    return LossModel(one_group({limit(0.001, 0.1, price)}), {})
        .estimate(drifts({{0.02}}), {.realizations = 40'000})
        .total;
  };
  EXPECT_NEAR(band(PriceFamily::kLognormal).low, 100 * std::exp(-0.329), 1);
  EXPECT_NEAR(band(PriceFamily::kLognormal).high, 100 * std::exp(0.329), 1.5);
  EXPECT_NEAR(band(PriceFamily::kNormal).low, 67.1, 1);
}

// Percentiles of the binomial distribution with p = 1/2, through each way of counting blocks.
TEST(LossModel, BlocksFailIndependently) {
  for (const auto& [blocks, high] : {std::pair(6, 5), {21, 14}, {40, 25}, {100, 58}}) {
    const CostEstimate cost = LossModel(one_group({limit(0.01, 0.3)}, blocks, blocks), {})
                                  .estimate(drifts({{0.01}}), {.realizations = 40'000})
                                  .total;
    EXPECT_NEAR(cost.standard_deviation, 50 * std::sqrt(blocks), 1e-8);
    EXPECT_EQ(cost.high, 100 * high);
    EXPECT_EQ(cost.low, 100 * (blocks - high));
  }
}

TEST(LossModel, PricesFallWithTheQuantityDamagedInTheWholeBuilding) {
  Inventory inventory = one_group({limit(0.01, 0.01, {100, 60, 2, 12})}, 4);
  inventory.groups.push_back({.story = 2, .axis = 0, .quantity = 3});
  const LossModel model(inventory, {});
  EXPECT_NEAR(model.estimate(drifts({{0.02}, {0}})).total.mean, 4 * 92, 1e-9);
  EXPECT_NEAR(model.estimate(drifts({{0.02}, {0.02}})).total.mean, 7 * 80, 1e-9);
  const LossModel flat(inventory, {.economies_of_scale = false});
  EXPECT_NEAR(flat.estimate(drifts({{0.02}, {0.02}})).total.mean, 700, 1e-9);
}

TEST(LossModel, WhereCurvesCrossTheWorseStateWinsAndItsAlternativesShareIt) {
  LimitState worse = {0.02, 0.9, {{.share = 0.75}, {.share = 0.25}}};
  const auto chances = LossModel(one_group({limit(0.01, 0.1), worse}), {})
                           .estimate(drifts({{0.005}}))
                           .groups[0]
                           .state_probabilities;
  const double reached = phi(std::log(0.25) / 0.9);
  EXPECT_EQ(chances[1], 0);
  EXPECT_NEAR(chances[2], 0.75 * reached, 1e-12);
  EXPECT_NEAR(chances[3], 0.25 * reached, 1e-12);
}

TEST(LossModel, AHangingComponentFeelsTheLargerAxisOfTheLevelAbove) {
  for (const Demand demand : {Demand::kAcceleration, Demand::kVelocity}) {
    const LossModel model({{{"ceiling", "", demand, 1, false, {limit(3, 0.4)}}}, {{.axis = 0}}},
                          {});
    BuildingDemands demands;
    draws_of(demands[0], demand) = {{9}};
    EXPECT_THROW(model.estimate(demands), std::invalid_argument);
    draws_of(demands[0], demand) = {{9}, {1}};
    draws_of(demands[1], demand) = {{9}, {2.5}};
    EXPECT_NEAR(model.estimate(demands).groups[0].state_probabilities[1], 0.5, 1e-12);
  }
}

TEST(LossModel, ProbabilitiesSumToOneAndDamageNeverFallsAsDemandGrows) {
  Random random(7);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<LimitState> limits;
    for (std::size_t k = 0, count = 1 + random.index(4); k < count; ++k) {
      const double share = random.uniform();
      limits.push_back(limit(random.log_uniform(0.001, 0.05), random.uniform(0.05, 1)));
      if (random.index(2) == 0) limits.back().damage_states = {{"a", share}, {"b", 1 - share}};
    }
    const LossModel model(one_group(limits), {});
    std::vector<double> before(9);
    double drift = 0;
    for (int step = 0; step < 25; ++step, drift = 1e-4 + drift * random.uniform(1, 1.6)) {
      const auto chances =
          model.estimate(drifts({{drift}}), {.realizations = 1}).groups[0].state_probabilities;
      ASSERT_NEAR(std::accumulate(chances.begin(), chances.end(), 0.0), 1, 1e-12);
      for (std::size_t state = 1; state < chances.size(); ++state) {
        const double reached = std::accumulate(chances.begin() + state, chances.end(), 0.0);
        ASSERT_GE(chances[state], 0);
        ASSERT_GE(reached, before[state] - 1e-12);
        before[state] = reached;
      }
    }
  }
}

TEST(ResidualDrift, FollowsTheThreeBranchesOfFemaP58) {
  EXPECT_EQ(median_residual_drift(0.003, 0.004), 0);
  EXPECT_NEAR(median_residual_drift(0.01, 0.004), 0.0018, 1e-15);
  EXPECT_NEAR(median_residual_drift(0.025, 0.004), 0.013, 1e-15);
}

TEST(ResidualDrift, ABuildingBeyondRepairCostsItsReplacement) {
  const LossModel model(one_group({limit(0.001, 0.1)}),
                        {.replacement_cost = 1000, .residual = {.yield_drift_ratio = 0.004}});
  const Loss loss = model.estimate(drifts({{0.019}}), {.realizations = 40'000});
  const double p = phi(std::log(0.7) / std::hypot(0.2, 0.3));
  EXPECT_NEAR(*loss.beyond_repair_probability, p, 0.003);
  EXPECT_NEAR(loss.total.mean, 100 + 900 * p, 3);
  EXPECT_EQ(loss.total.high, 1000);
  EXPECT_NEAR(loss.stories[0].mean, 100, 1e-9);
  EXPECT_NEAR(loss.residual_drift[0][0].drift_ratio.high, 0.007 * std::exp(0.329), 1e-4);
}

TEST(ResidualDrift, ASurveyReplacesTheEstimate) {
  const LossModel model(one_group({limit(0.001, 0.1)}), {.residual = {.yield_drift_ratio = 0.004}});
  LossRun run;
  run.measured[0] = {std::nullopt, MeasuredDrift{-0.01, 0}};
  const Loss loss = model.estimate(drifts({{0.002}, {0.06}}), run);
  EXPECT_FALSE(loss.residual_drift[0][0].measured);
  EXPECT_TRUE(loss.residual_drift[0][1].measured);
  EXPECT_NEAR(*loss.beyond_repair_probability, 0.5, 1e-12);
}

TEST(LossModel, RepairsNeverCostMoreThanReplacement) {
  const CostEstimate cost = LossModel(one_group({limit(0.01, 0.3)}), {.replacement_cost = 60})
                                .estimate(drifts({{0.01}}))
                                .total;
  EXPECT_NEAR(cost.mean, 30, 1e-9);
  EXPECT_NEAR(cost.standard_deviation, 30, 1e-9);
  EXPECT_EQ(cost.high, 60);
}

TEST(LossModel, RefusesWhatItCannotPrice) {
  EXPECT_THROW(LossModel(one_group({limit(0.01, 0)}), {}), std::invalid_argument);
  EXPECT_THROW(LossModel(one_group({{0.01, 0.3, {{.share = 0.5}}}}), {}), std::invalid_argument);
  EXPECT_THROW(LossModel(one_group({limit(0.01, 0.3)}, 1, 0), {}), std::invalid_argument);
  EXPECT_THROW(LossModel(one_group({limit(0.01, 0.3)}), {}).estimate(drifts({{NAN}})),
               std::invalid_argument);
}

TEST(InspectionOrder, PutsTheMostProbableFirstAndOfThoseTheWorst) {
  Inventory inventory = one_group({limit(0.004, 0.2), limit(0.02, 0.2)});
  for (const int story : {2, 3, 4}) inventory.groups.push_back({0, story, 0, 1});
  const Loss loss = LossModel(inventory, {}).estimate(drifts({{0.004}, {0.01}, {0.001}, {0.03}}));
  const auto order = inspection_order(inventory, loss.groups);
  ASSERT_EQ(order.size(), 3);
  EXPECT_EQ(order[0].group, 3);
  EXPECT_EQ(order[0].damage_state, 2);
  EXPECT_EQ(order[1].group, 1);
  EXPECT_EQ(order[2].probability, 0.5);
}

TEST(Hazus, CompleteDamageCostsTheWholeBuildingInEveryOccupancy) {
  const BuildingDemands ruin = {DemandSamples{{{9}, {9}}, {{9e3}, {9e3}, {9e3}}}};
  for (std::size_t occupancy = 0; occupancy < hazus_occupancies().size(); ++occupancy) {
    const LossModel model(hazus_inventory({.occupancy = occupancy}, 2, 1e6), {});
    EXPECT_NEAR(model.estimate(ruin, {.realizations = 1}).total.mean, 1e6, 1e-3);
  }
}

}  // namespace
}  // namespace plumbline::estimators
