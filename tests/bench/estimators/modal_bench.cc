// An hour of 16 channels at 200 Hz with eight modes, on one core.

#include <benchmark/benchmark.h>

#include <numbers>

#include "tests/estimators/modal/modal_records.h"

namespace plumbline::estimators {
namespace {

const VibrationRecord& hour() {
  static const VibrationRecord record = [] {
    std::vector<Mode> modes;
    for (int odd = 1; odd < 16; odd += 2) {
      modes.push_back({0.7 * odd, 0.02});
      for (int level = 1; level <= 16; ++level) {
        modes.back().shape.push_back(std::sin(odd * std::numbers::pi * level / 33));
      }
    }
    return tests::random_response(modes, 3600, 200, 0.3, 1);
  }();
  return record;
}

void identify(benchmark::State& state, ModalMethod method) {
  const VibrationRecord& record = hour();
  for ([[maybe_unused]] auto round : state) {
    state.counters["modes"] = static_cast<double>(identify_modes(record, {method}).modes.size());
  }
}

// The least that could be done: each channel's transform, and no identification.
void baseline_transforms(benchmark::State& state) {
  const VibrationRecord& record = hour();
  for ([[maybe_unused]] auto round : state) {
    benchmark::DoNotOptimize(RecordSpectrum(record.outputs, record.sample_rate_hz).bin_hz());
  }
}

BENCHMARK_CAPTURE(identify, subspace, ModalMethod::kSubspace)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(identify, efdd, ModalMethod::kEfdd)->Unit(benchmark::kSecond);
BENCHMARK(baseline_transforms)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace plumbline::estimators
