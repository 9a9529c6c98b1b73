// Lee, Jeon and Myung's study of 4, 6 and 10 modules, and the time for a chain of ten.

#include <benchmark/benchmark.h>

#include "estimators/modal/algebra.h"
#include "estimators/survey/chain_methods.h"
#include "estimators/survey/survey_simulation.h"

namespace plumbline::estimators::survey {
namespace {

// Medians of 20 runs. The arguments are the modules, and the percentage of their errors' variance
// that they share.
void study(benchmark::State& state) {
  const std::vector<LeaningStory> stories(state.range(0));
  const ChainNoise noise = {.shared_variance = static_cast<double>(state.range(1)) / 100};
  for ([[maybe_unused]] auto round : state) {
    for (std::size_t method = 0; method < kChainMethodNames.size(); ++method) {
      std::vector<double> metres;
      std::vector<double> degrees;
      for (int seed = 1; seed <= 20; ++seed) {
        const SimulatedSurvey chain = simulate_chain(stories, noise, seed);
        const ChainError error = chain_error(
            solve_chain(chain.survey.graph, static_cast<ChainMethod>(method)), chain.truth);
        metres.push_back(error.translation_m);
        degrees.push_back(error.rotation_deg);
      }
      const std::string name(kChainMethodNames.at(method));
      state.counters["m:" + name] = median_of(metres);
      state.counters["deg:" + name] = median_of(degrees);
    }
  }
  state.counters["reduction"] = 1 - state.counters["m:pode"] / state.counters["m:plain"];
}

void ten_modules(benchmark::State& state, ChainMethod method) {
  const SimulatedSurvey chain = simulate_chain(std::vector<LeaningStory>(10), {}, 1);
  for ([[maybe_unused]] auto round : state)
    benchmark::DoNotOptimize(solve_chain(chain.survey.graph, method));
}

BENCHMARK(study)->ArgsProduct({{4, 6, 10}, {0, 99}})->Iterations(1);
BENCHMARK_CAPTURE(ten_modules, pode, ChainMethod::kPoseGraph)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(ten_modules, deep_nr, ChainMethod::kDeepNewtonRaphson)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(ten_modules, deep_gd, ChainMethod::kDeepGradientDescent)
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace plumbline::estimators::survey
