#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include "server/runtime/building_monitor.h"

#include "base/metrics.h"

namespace plumbline::server {

// A building file that has been read and found servable.
struct LoadedBuilding {
  std::shared_ptr<const BuildingFile> file;
  v1::Building description;
};

// Throws std::invalid_argument for a bad file, or for two files with one id.
std::vector<LoadedBuilding> load_buildings(const std::vector<std::filesystem::path>& paths);

// Every building that the server monitors. Safe to use from any thread.
class Portfolio {
 public:
  struct Entry {
    v1::Building description;
    std::shared_ptr<BuildingMonitor> monitor;
  };

  explicit Portfolio(const Services& services) : services_(services) {}

  // Starts, changes and drops monitors to match. Unchanged buildings are not disturbed.
  void configure(const std::vector<LoadedBuilding>& buildings);

  // In the order of their ids.
  std::vector<std::shared_ptr<const Entry>> all() const;
  // Throws ApiError, with the nearest id that `may_see` allows, when there is none.
  std::shared_ptr<const Entry> find(const std::string& id,
                                    const std::function<bool(const std::string&)>& may_see) const;

  // Hands each block to every building that has its channel, and counts the others.
  void distribute(const std::vector<ingest::SampleBlock>& blocks,
                  ingest::Archive::Durable durable) const;

  void collect_metrics(MetricSink& sink) const;

 private:
  struct Owner {
    std::shared_ptr<BuildingMonitor> monitor;
    std::string channel;  // As its building file spells it.
  };

  void count_stray(const ingest::SampleBlock& block) const;

  const Services& services_;
  mutable std::shared_mutex mutex_;
  std::map<std::string, std::shared_ptr<const Entry>> entries_;
  std::unordered_multimap<std::string, Owner> by_channel_;  // In lower case.
  mutable std::mutex strays_mutex_;
  mutable std::set<std::string> stray_channels_;  // The first few, which have been logged.
  mutable std::atomic<std::uint64_t> stray_samples_ = 0;
};

}  // namespace plumbline::server
