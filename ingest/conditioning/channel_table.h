#pragma once

#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "ingest/conditioning/conditioner.h"
#include "ingest/conditioning/health_log.h"

namespace plumbline::ingest {

// A building's channels by name, each with its log.
class ChannelTable {
 public:
  struct Arrival {
    std::size_t channel;
    const SampleBlock* block;
  };

  // Throws std::invalid_argument for a setup that cannot work.
  explicit ChannelTable(const ConditioningSetup& setup);

  // Counts the blocks in and returns them in time order, until the next call. Throws
  // std::invalid_argument, with nothing counted, if one names an unknown channel.
  std::span<const Arrival> receive(std::span<const SampleBlock> blocks);

  std::span<HealthLog> logs() { return logs_; }
  std::uint64_t revision() const;

 private:
  std::unordered_map<std::string, std::size_t> indices_;
  std::vector<HealthLog> logs_;
  std::vector<Arrival> arrivals_;
};

}  // namespace plumbline::ingest
