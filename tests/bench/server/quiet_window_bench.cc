// What the server spends on one building's periodic identification: ten minutes of 12 channels of
// whole counts at 200 Hz. The baseline conditions the samples and identifies nothing.

#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <cmath>

#include "server/modal/quiet_window.h"
#include "server/simulation/simulated_record.h"

namespace plumbline::server {
namespace {

constexpr TimeWindow kWindow = {0, 600 * kSecondNs};

BuildingFile ten_stories() {
  std::string text = R"(id = "tower"
story_heights_m = [4, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5]
axis.x = {period_s = 1.1, damping_ratios = [0.02]}
axis.y = {period_s = 1.0, damping_ratios = [0.02]}
)";
  for (int channel = 0; channel < 12; ++channel) {
    text += fmt::format(
        "[[sensor]]\nchannel = 'C{}'\nlevel = {}\naxis = '{}'\ngain_counts_per_m_per_s2 = 4e5\n",
        channel, channel / 2 * 2, kAxisNames.at(channel % 2));
  }
  return parse_building_file(text, "tower.toml");
}

std::vector<ingest::SampleBlock> ambient(BuildingFile building) {
  building.drift.sample_rate_hz = building.conditioning.sample_rate_hz = 200;
  estimators::SimulationOptions options = {.sample_rate_hz = 200, .pga_g = 0};
  options.duration_s = 600;
  options.ambient_m_per_s2 = 0.001;
  std::vector<ingest::SampleBlock> blocks = simulate_record(building, options).blocks;
  for (ingest::SampleBlock& block : blocks) {
    for (double& value : block.values) value = std::round(value);
  }
  return blocks;
}

void identify_window(benchmark::State& state) {
  const BuildingFile building = ten_stories();
  const auto blocks = ambient(building);
  for ([[maybe_unused]] auto round : state) {
    const auto found = identify_if_quiet(building, blocks, kWindow);
    state.counters["modes"] = found ? static_cast<double>(found->modes.size()) : 0;
  }
}

void baseline_conditioning(benchmark::State& state) {
  const BuildingFile building = ten_stories();
  const auto blocks = ambient(building);
  for ([[maybe_unused]] auto round : state) {
    benchmark::DoNotOptimize(
        ingest::condition_record(building.conditioning, blocks, kWindow.from_ns, kWindow.to_ns));
  }
}

BENCHMARK(identify_window)->Unit(benchmark::kMillisecond);
BENCHMARK(baseline_conditioning)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace plumbline::server
