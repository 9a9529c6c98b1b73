// The time for an hour of 16 channels at 200 Hz with eight modes, on one core, and how the results
// scatter from one record to the next.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <numbers>

#include "estimators/modal/building_modes.h"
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

// Of the first three modes in 20 ambient records, each as many seconds long as the argument.
void nine_stories(benchmark::State& state, ModalMethod method) {
  constexpr std::uint64_t kRecords = 20;
  const BuildingModel model = tests::nine_story_example({1, 2, 3, 4, 5, 6, 7, 8, 9});
  const std::vector<Mode> truth = make_shear_building(model, 0).modes;
  const auto note_worst = [&](const char* name, double error) {
    state.counters[name] = std::max<double>(state.counters[name], error);
    return error;
  };
  for ([[maybe_unused]] auto round : state) {
    for (std::uint64_t seed = 1; seed <= kRecords; ++seed) {
      const Rows record =
          tests::ambient(model, static_cast<double>(state.range(0)), {.seed = seed});
      int good = 0;
      for (const BuildingMode& mode :
           identify_building(tests::undescribed(model), {record}, 100, {method}).modes) {
        if (mode.number < 1 || mode.number > 3) continue;
        const Mode& own = truth[mode.number - 1];
        const double frequency = note_worst(
            "frequency_error", std::abs(mode.measured.frequency_hz / own.frequency_hz - 1));
        const double damping = note_worst(
            "damping_error", std::abs(mode.measured.damping_ratio / own.damping_ratio - 1));
        const double shape = note_worst("mac_error", 1 - modal_assurance(mode.shape, own.shape));
        state.counters["found"] += 1;
        if (frequency < 0.01 && damping < 0.3 && shape < 0.01) ++good;
      }
      if (good == 3) state.counters["records_on_target"] += 1;
    }
  }
}

// The modes found in 100 records of white noise: five minutes of 1 to 6 channels at 50 Hz.
void noise_alone(benchmark::State& state, ModalMethod method) {
  for ([[maybe_unused]] auto round : state) {
    for (std::uint64_t seed = 1; seed <= 100; ++seed) {
      const Mode still = {1, 0.02, std::vector<double>(1 + seed % 6)};
      state.counters["modes"] += static_cast<double>(
          identify_modes(tests::random_response({still}, 300, 50, 1, seed), {method}).modes.size());
    }
  }
}

BENCHMARK_CAPTURE(identify, subspace, ModalMethod::kSubspace)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(identify, efdd, ModalMethod::kEfdd)->Unit(benchmark::kSecond);
BENCHMARK(baseline_transforms)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(nine_stories, subspace, ModalMethod::kSubspace)->Arg(1200)->Iterations(1);
BENCHMARK_CAPTURE(nine_stories, efdd, ModalMethod::kEfdd)->Arg(1200)->Iterations(1);
BENCHMARK_CAPTURE(noise_alone, subspace, ModalMethod::kSubspace)->Iterations(1);
BENCHMARK_CAPTURE(noise_alone, efdd, ModalMethod::kEfdd)->Iterations(1);

}  // namespace
}  // namespace plumbline::estimators
