#include "ingest/conditioning/channel_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

namespace plumbline::ingest {

ChannelTable::ChannelTable(const ConditioningSetup& setup) {
  const auto require = [](const char* what, double value, double lowest, double highest) {
    if (value >= lowest && value <= highest) return;
    throw std::invalid_argument(
        fmt::format("{} is {}, but must be from {} to {}", what, value, lowest, highest));
  };
  require("the frame rate in Hz", setup.sample_rate_hz, 1, 10'000);
  require("the longest channel lag in seconds", setup.max_channel_lag_s, 0, 86'400);
  for (const ChannelSetup& channel : setup.channels) {
    const auto fail = [&](const char* cause) {
      throw std::invalid_argument(fmt::format("channel \"{}\" {}", channel.id, cause));
    };
    if (!indices_.emplace(channel.id, logs_.size()).second) fail("is listed twice");
    if (!std::isnormal(channel.m_per_s2_per_unit)) fail("needs a finite gain that is not zero");
    if (!(channel.full_scale_m_per_s2.value_or(1) > 0)) fail("needs a full scale above zero");
    logs_.emplace_back(channel.id);
  }
}

std::span<const ChannelTable::Arrival> ChannelTable::receive(std::span<const SampleBlock> blocks) {
  arrivals_.clear();
  for (const SampleBlock& block : blocks) {
    const auto found = indices_.find(block.channel);
    if (found == indices_.end()) {
      throw std::invalid_argument(
          fmt::format("channel \"{}\" is not one of the building's", block.channel));
    }
    if (!block.values.empty()) arrivals_.push_back({found->second, &block});
  }
  for (const auto& [channel, block] : arrivals_) {
    logs_[channel].health().samples_received += block->values.size();
  }
  std::ranges::sort(arrivals_, {}, [](const Arrival& arrival) {
    return std::pair(arrival.block->start_ns, arrival.block);
  });
  return arrivals_;
}

std::uint64_t ChannelTable::revision() const {
  std::uint64_t sum = 0;
  for (const HealthLog& log : logs_) sum += log.revision();
  return sum;
}

}  // namespace plumbline::ingest
