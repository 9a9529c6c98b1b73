// The cost of `auto` on one core, beside interpolation's, for a minute of a damaging earthquake.

#include <sys/resource.h>

#include <benchmark/benchmark.h>

#include "estimators/drift/building_drift.h"
#include "tests/bench/estimators/study_cases.h"

namespace plumbline::tests {
namespace {

using estimators::Method;

enum class Path { kFast, kDeep, kFinal };

void drift(benchmark::State& state, Path path, Method method, Layout layout) {
  const int stories = static_cast<int>(state.range(0));
  StudyCase study{.described = {.story_heights_m = std::vector(stories, 3.6)}};
  study.described.axes[0].period_s = 0.1 * stories;
  for (int level = 0; level <= stories; ++level) study.described.sensors.push_back({level});
  study.simulation =
      estimators::simulate(study.described, {.pga_g = 0.4,
                                             .duration_s = 30,
                                             .hysteresis = estimators::Hysteresis{.weak_story = 2},
                                             .period_ratio = 1.1,
                                             .stiffness_scatter = 0.1});
  const auto [model, record] = instrumented(study, layout);
  const double length_s = record.front().size() / study.simulation.sample_rate_hz;
  const estimators::DriftOptions options{.method = method};
  estimators::FastDrift fast(model, options);
  for (auto _ : state) {
    if (path == Path::kFast) {
      feed(fast, record);
    } else if (path == Path::kDeep) {
      estimators::DeepDrift deep(model, options);
      feed(deep, record, [&] { benchmark::DoNotOptimize(deep.estimate()); });
    } else {
      benchmark::DoNotOptimize(estimators::estimate_final(model, options, record));
    }
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  state.counters["process_peak_mb"] = usage.ru_maxrss / 1024.0;
  state.counters["real_time_factor"] = {length_s, benchmark::Counter::kIsIterationInvariantRate};
}

// Smallest first, since the process's peak memory never falls.
const bool registered = [] {
  const auto add = [](const char* name, Path path, Method method, Layout layout, int stories) {
    benchmark::RegisterBenchmark(name, drift, path, method, layout)
        ->Arg(stories)
        ->Unit(benchmark::kMillisecond);
  };
  add("fast/interpolation/roof", Path::kFast, Method::kInterpolation, Layout::kRoof, 7);
  add("fast/auto/roof", Path::kFast, Method::kAuto, Layout::kRoof, 7);
  add("deep/auto/roof", Path::kDeep, Method::kAuto, Layout::kRoof, 7);
  add("final/auto/roof", Path::kFinal, Method::kAuto, Layout::kRoof, 7);
  for (const int stories : {7, 40, 70}) {
    add("final/interpolation/five", Path::kFinal, Method::kInterpolation, Layout::kFiveLevels,
        stories);
    add("deep/auto/five", Path::kDeep, Method::kAuto, Layout::kFiveLevels, stories);
    add("final/auto/five", Path::kFinal, Method::kAuto, Layout::kFiveLevels, stories);
  }
  for (const int stories : {25, 50, 100}) {
    add("final/interpolation/every", Path::kFinal, Method::kInterpolation, Layout::kEveryLevel,
        stories);
    add("final/auto/every", Path::kFinal, Method::kAuto, Layout::kEveryLevel, stories);
  }
  return true;
}();

}  // namespace
}  // namespace plumbline::tests
