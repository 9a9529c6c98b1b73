#include "tests/bench/server/load/city.h"

#include <fmt/core.h>

#include <cmath>
#include <ranges>

#include "server/assess/record_analysis.h"
#include "server/simulation/simulated_record.h"

namespace plumbline::bench {

City::City(const Options& options) : options_(options) {
  server::BuildingFile digitizer = server::parse_building_file(file_text(0), "b");
  digitizer.drift.sample_rate_hz = digitizer.conditioning.sample_rate_hz = kRateHz;
  for (std::uint64_t seed = 1; seed <= kRecords; ++seed) {
    Packet blocks = server::simulate_record(digitizer, {.seed = seed,
                                                        .sample_rate_hz = kRateHz,
                                                        .pga_g = options.shaking ? 0.6 : 0,
                                                        .duration_s = kShakingToS - kShakingFromS,
                                                        .lead_in_s = kShakingFromS,
                                                        .tail_s = options.length_s - kShakingToS})
                        .blocks;
    for (ingest::SampleBlock& block : blocks) {
      block.values.resize(static_cast<std::size_t>(options.length_s * kRateHz));
      for (double& value : block.values) value = std::round(value);
    }
    std::vector<Packet>& record = records_.emplace_back();
    server::for_each_packet(blocks, to_ns(packet_s()), [&](Packet packet) {
      record.push_back(std::move(packet));
      return true;
    });
  }
}

void City::start_at(TimeNs start_ns) {
  const TimeNs shift_ns = start_ns / kSecondNs * kSecondNs - this->start_ns();
  for (Packet& packet : records_ | std::views::join) {
    for (ingest::SampleBlock& block : packet) block.start_ns += shift_ns;
  }
}

std::string City::channel(int building, int index) const {
  const int level = index / 2 * 2;
  return has_seed_names()
             ? fmt::format("XX.{}.{:02}.HN{}", station(building), level, "EN"[index % 2])
             : fmt::format("L{}{}", level, "xy"[index % 2]);
}

std::string City::file_text(int building) const {
  std::string text = fmt::format(R"(id = "{}"
story_heights_m = [4, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5]
axis.x.period_s = 1.1
axis.y.period_s = 1.0
)",
                                 id(building));
  for (int i = 0; i < kChannels; ++i) {
    text += fmt::format(
        "[[sensor]]\nchannel = \"{}\"\nlevel = {}\naxis = \"{}\"\n"
        "gain_counts_per_m_per_s2 = 4e5\n",
        channel(building, i), i / 2 * 2, "xy"[i % 2]);
  }
  return text;
}

Packet City::packet(int building, std::size_t index) const {
  Packet blocks = records_[record_of(building)].at(index);
  if (!has_seed_names()) return blocks;
  for (ingest::SampleBlock& block : blocks) {
    block.channel.replace(block.channel.find(station(0)), station(0).size(), station(building));
  }
  return blocks;
}

}  // namespace plumbline::bench
