#include <benchmark/benchmark.h>
#include <malloc.h>

#include <array>
#include <numbers>
#include <numeric>
#include <random>

#include "ingest/conditioning/conditioner.h"

namespace plumbline::ingest {
namespace {

constexpr int kChannels = 12;
constexpr TimeNs kPacketNs = kSecondNs / 5;
constexpr double kOffsetMPerS2 = 0.3;

// A building at rest, in packets of a fifth of a second.
class Sensors {
 public:
  Sensors(int channels, double rate_hz) : noise_(1 << 16) {
    std::normal_distribution<double> normal(kOffsetMPerS2, 0.003);
    for (double& value : noise_) value = normal(random_);
    for (int i = 0; i < channels; ++i) {
      const std::string id = "XX.SITE." + std::to_string(i) + ".HN1";
      setup.channels.push_back(
          {.id = id, .level = i % 6, .direction_rad = i < 6 ? 0 : std::numbers::pi / 2});
      blocks_.push_back({id, 1'767'225'600 * kSecondNs, rate_hz,
                         std::vector<double>(std::lround(rate_hz * to_seconds(kPacketNs)))});
    }
  }

  std::span<const SampleBlock> next() {
    for (SampleBlock& block : blocks_) {
      block.start_ns += kPacketNs;
      const std::size_t first = random_() % (noise_.size() - block.values.size());
      std::copy_n(noise_.begin() + first, block.values.size(), block.values.begin());
    }
    return blocks_;
  }

  void count(benchmark::State& state, double packets_an_iteration = 1) const {
    state.counters["per_sample"] = {
        packets_an_iteration * blocks_.size() * blocks_.front().values.size(),
        benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
  }

  ConditioningSetup setup;

 private:
  std::minstd_rand random_{1};
  std::vector<double> noise_;
  std::vector<SampleBlock> blocks_;
};

double heap_kb() {
  return static_cast<double>(mallinfo2().uordblks) / 1000;
}

// The least that could be done: a 32-tap filter that halves the rate and a running mean taken off,
// with no alignment and no checks.
void plain_baseline(benchmark::State& state) {
  constexpr std::size_t kTaps = 32;
  Sensors sensors(kChannels, 200);
  std::array<double, kTaps> weights{};
  weights.fill(1.0 / kTaps);
  benchmark::DoNotOptimize(weights);
  std::vector<std::vector<double>> histories(kChannels, std::vector<double>(kTaps));
  std::array<double, kChannels> means{};
  for ([[maybe_unused]] auto _ : state) {
    const auto blocks = sensors.next();
    for (int i = 0; i < kChannels; ++i) {
      std::vector<double>& history = histories[i];
      history.insert(history.end(), blocks[i].values.begin(), blocks[i].values.end());
      for (std::size_t first = 0; first + kTaps < history.size(); first += 2) {
        const double value =
            std::inner_product(weights.begin(), weights.end(), history.begin() + first, 0.0);
        means[i] += 1e-3 * (value - means[i]);
        benchmark::DoNotOptimize(value - means[i]);
      }
      history.erase(history.begin(), history.end() - kTaps);
    }
  }
  sensors.count(state);
}
BENCHMARK(plain_baseline);

// Many buildings in turn, so that each finds the cache cold, and one block a call.
void conditioner(benchmark::State& state) {
  Sensors sensors(kChannels, static_cast<double>(state.range(0)));
  const auto count = static_cast<double>(state.range(1));
  const double before_kb = heap_kb();
  std::vector<std::unique_ptr<Conditioner>> buildings(state.range(1));
  for (auto& building : buildings) {
    building = std::make_unique<Conditioner>(
        sensors.setup,
        [](TimeNs, std::span<const double> frame) { benchmark::DoNotOptimize(frame); });
  }
  const auto step = [&] {
    const auto blocks = sensors.next();
    for (const auto& building : buildings) {
      for (const SampleBlock& block : blocks) building->push({&block, 1});
    }
  };
  for (int packet = 0; packet < 5 * 70; ++packet) step();  // Past the first minute.
  for ([[maybe_unused]] auto _ : state) step();
  sensors.count(state, count);
  state.counters["kB_a_building"] = (heap_kb() - before_kb) / count;
}
BENCHMARK(conditioner)
    ->ArgNames({"hz", "buildings"})
    ->Args({100, 1})
    ->Args({200, 1})
    ->Args({250, 1});
BENCHMARK(conditioner)->ArgNames({"hz", "buildings"})->Args({200, 200})->Iterations(100);

// Runs once, for about a minute.
void thirty_days(benchmark::State& state) {
  constexpr int kPacketsADay = 5 * 86'400;
  Sensors sensors(2, 200);
  std::int64_t frames = 0;
  TimeNs first_ns = 0;
  TimeNs last_ns = 0;
  double last_day_sum = 0;
  Conditioner building(sensors.setup, [&](TimeNs time_ns, std::span<const double> frame) {
    if (frames++ == 0) first_ns = time_ns;
    last_ns = time_ns;
    last_day_sum += frame[0];
  });
  double first_day_kb = 0;
  for ([[maybe_unused]] auto _ : state) {
    for (int day = 0; day < 30; ++day) {
      last_day_sum = 0;
      for (int packet = 0; packet < kPacketsADay; ++packet) building.push(sensors.next());
      if (day == 0) first_day_kb = heap_kb();
    }
  }
  const double grown_kb = heap_kb() - first_day_kb;
  state.counters["kB_grown"] = grown_kb;
  const std::int64_t slipped = (last_ns - first_ns) / (kSecondNs / 100) + 1 - frames;
  state.counters["frames_slipped"] = static_cast<double>(slipped);
  state.counters["last_day_mean"] = last_day_sum / (100 * 86'400);
  state.counters["faults"] = 0;
  for (const ChannelHealth& health : building.health()) {
    for (const FaultRecord& fault : health.faults) state.counters["faults"].value += fault.count;
  }
}
BENCHMARK(thirty_days)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace plumbline::ingest
