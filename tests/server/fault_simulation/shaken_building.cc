#include "tests/server/fault_simulation/shaken_building.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <numbers>
#include <random>

#include "server/building/building_message.h"

namespace plumbline::tests {
namespace {

constexpr int kRateHz = 40;
constexpr double kCountsPerMPerS2 = 1e4;
constexpr double kStoryHeightM = 3;

// The second derivative of a sine under a raised-cosine envelope, whose peak displacement is 1.
double pulse(double time_s, double frequency_hz) {
  if (time_s < 0 || time_s > kShakingS) return 0;
  const double w = 2 * std::numbers::pi * frequency_hz;
  const double e = 2 * std::numbers::pi / kShakingS;
  const double envelope = (1 - std::cos(e * time_s)) / 2;
  return (e * e * std::cos(e * time_s) / 2 - w * w * envelope) * std::sin(w * time_s) +
         e * w * std::sin(e * time_s) * std::cos(w * time_s);
}

}  // namespace

server::LoadedBuilding shaken_building(int edit, bool has_middle_sensor, const std::string& id) {
  std::string text = fmt::format(
      "id = '{0}'\nname = 'Edit {1}'\nstory_heights_m = [{2}, {2}]\naxis.x.period_s = 0.6\n"
      "[estimator]\nmethod = 'interpolation'\nsample_rate_hz = {3}\n",
      id, edit, kStoryHeightM, kRateHz);
  for (const int level : {0, 1, 2}) {
    if (level == 1 && !has_middle_sensor) continue;
    text += fmt::format(
        "[[sensor]]\nchannel = 'L{0}'\nlevel = {0}\naxis = 'x'\n"
        "gain_counts_per_m_per_s2 = {1}\n",
        level, kCountsPerMPerS2);
  }
  const auto file =
      std::make_shared<const server::BuildingFile>(server::parse_building_file(text, id + ".toml"));
  return {file, server::to_message(*file)};
}

std::vector<ingest::SampleBlock> second_of_samples(int second, TimeNs stamp_ns,
                                                   const std::vector<Earthquake>& earthquakes) {
  constexpr std::array kFrequenciesHz = {1.3, 1.5, 1.7};
  std::vector<ingest::SampleBlock> blocks;
  std::minstd_rand noise(second * 7919 + 1'000'003);
  noise.discard(2);
  for (const int level : {0, 1, 2}) {
    std::vector<double> values(kRateHz);
    for (double& value : values) value = static_cast<double>(noise() % 21) - 10;
    for (const Earthquake& quake : earthquakes) {
      if (second < quake.onset_s || second >= quake.onset_s + kShakingS) continue;
      // The ground moves half as far as each story adds.
      const double peak_m = (quake.damaging ? 0.02 : 0.0005) * kStoryHeightM * (level + 0.5);
      for (int i = 0; i < kRateHz; ++i) {
        const double time_s = second - quake.onset_s + 1.0 * i / kRateHz;
        values[i] += std::round(kCountsPerMPerS2 * peak_m *
                                pulse(time_s, kFrequenciesHz.at(quake.waveform % 3)));
      }
    }
    blocks.push_back({"L" + std::to_string(level), stamp_ns, kRateHz, std::move(values)});
  }
  return blocks;
}

}  // namespace plumbline::tests
