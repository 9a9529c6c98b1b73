#include <benchmark/benchmark.h>

#include <cmath>

#include "estimators/loss/loss_model.h"
#include "estimators/signal/random.h"

// One update for 2,000 posterior draws and 500 groups: 25 assemblies on both axes of ten stories,
// each with three damage states, four blocks and bulk prices, shaken hard enough to damage most.

namespace plumbline::estimators {
namespace {

constexpr int kDraws = 2000;
constexpr int kStories = 10;
constexpr int kAssemblies = 25;

Inventory make_inventory() {
  Random random(1);
  Inventory inventory;
  for (int a = 0; a < kAssemblies; ++a) {
    Assembly& assembly = inventory.assemblies.emplace_back();
    const double median = random.log_uniform(0.002, 0.012);
    for (const double step : {1, 2, 4}) {
      const UnitPrice price = {1000 * step, 600 * step, 5, 50, PriceFamily::kLognormal, 0.35};
      assembly.limit_states.push_back({median * step, 0.4, {{.repair = price}}});
    }
    for (int story = 1; story <= kStories; ++story) {
      for (const int axis : {0, 1}) inventory.groups.push_back({a, story, axis, 4, 4});
    }
  }
  return inventory;
}

BuildingDemands make_demands() {
  Random random(2);
  BuildingDemands demands;
  for (DemandSamples& axis : demands) {
    axis.drift_ratio.assign(kStories, std::vector<double>(kDraws));
    for (auto& story : axis.drift_ratio) {
      for (double& drift : story) drift = random.lognormal(0.01, 0.3);
    }
  }
  return demands;
}

void loss_update(benchmark::State& state) {
  const LossModel model(make_inventory(), {.overhead_and_profit = {0.15, 0.2},
                                           .replacement_cost = 3e7,
                                           .residual = {.yield_drift_ratio = 0.005}});
  const BuildingDemands demands = make_demands();
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(model.estimate(demands).total.mean);
  }
}

// The textbook way: a capacity for each block and a price for each damaged one. It gives only the
// total, with no state probabilities, stories, bulk prices or residual drift.
void baseline_plain_monte_carlo(benchmark::State& state) {
  const Inventory inventory = make_inventory();
  const BuildingDemands demands = make_demands();
  Random random(3);
  for ([[maybe_unused]] const auto iteration : state) {
    std::vector<double> totals(kDraws);
    for (const AssemblyGroup& group : inventory.groups) {
      for (int i = 0; i < kDraws * group.blocks; ++i) {
        const double drift = demands[*group.axis].drift_ratio[group.story - 1][i % kDraws];
        const double z = random.normal();
        const UnitPrice* price = nullptr;
        for (const LimitState& limit : inventory.assemblies[group.assembly].limit_states) {
          if (drift > limit.median * std::exp(limit.dispersion * z)) {
            price = &limit.damage_states[0].repair;
          }
        }
        if (price) totals[i % kDraws] += random.lognormal(price->price, price->dispersion);
      }
    }
    benchmark::DoNotOptimize(totals.data());
  }
}

BENCHMARK(loss_update)->Unit(benchmark::kMillisecond);
BENCHMARK(baseline_plain_monte_carlo)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace plumbline::estimators
