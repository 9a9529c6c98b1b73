// The fast path on nine stories at 100 Hz, in multiples of real time on one core.

#include <benchmark/benchmark.h>

#include <cmath>

#include "estimators/drift/building_drift.h"
#include "estimators/signal/integration.h"
#include "estimators/simulation/simulate.h"

namespace plumbline::estimators {
namespace {

BuildingModel nine_stories(const std::vector<int>& levels) {
  BuildingModel model{.story_heights_m = std::vector(9, 3.5)};
  model.axes[0].period_s = 0.9;
  for (const int level : levels) model.sensors.push_back({level});
  return model;
}

// Each round is one earthquake, so the peaks keep growing as they do when it matters.
template <typename Push, typename Reset>
void run(benchmark::State& state, const BuildingModel& model, Push push, Reset reset) {
  const auto record = simulate(model).acceleration_m_per_s2;
  std::vector<double> frame(record.size());
  for ([[maybe_unused]] auto round : state) {
    reset();
    for (std::size_t k = 0; k < record.front().size(); ++k) {
      for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = record[i][k];
      benchmark::DoNotOptimize(push(frame));
    }
  }
  state.counters["times_real_time"] = {record.front().size() / 100.0,
                                       benchmark::Counter::kIsIterationInvariantRate};
}

void fast_path(benchmark::State& state, Method method, const std::vector<int>& levels) {
  const BuildingModel model = nine_stories(levels);
  FastDrift drift(model, {.method = method});
  run(
      state, model, [&](const std::vector<double>& frame) { return drift.push(frame); },
      [&] { drift.reset_peaks(); });
}

// The least that could be done: one fixed integrator a span and its peak, with no modes, floor
// motion, bands or outages.
void baseline_double_integration(benchmark::State& state) {
  std::vector<DisplacementFilter> spans(3, {0.1, 100});
  double peak = 0;
  const auto push = [&](const std::vector<double>& frame) {
    for (std::size_t s = 0; s < spans.size(); ++s) {
      peak = std::max(peak, std::abs(spans[s].push(frame[s + 1] - frame[s])));
    }
    return peak;
  };
  run(state, nine_stories({0, 1, 5, 9}), push, [&] { peak = 0; });
}

BENCHMARK_CAPTURE(fast_path, auto_four_channels, Method::kAuto, {0, 1, 5, 9});
BENCHMARK_CAPTURE(fast_path, auto_roof_only, Method::kAuto, {9});
BENCHMARK_CAPTURE(fast_path, dual_kalman_four_channels, Method::kDualKalman, {0, 1, 5, 9});
BENCHMARK(baseline_double_integration);

}  // namespace
}  // namespace plumbline::estimators
