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

#include "base/metrics.h"
#include "server/runtime/building_owner.h"

namespace plumbline::server {

// A building file that has been read and found servable.
struct LoadedBuilding {
  FilePointer file;
  v1::Building description;
};

// Throws std::invalid_argument for a bad file, or for two files with one id. What station services
// send is kept in `station_copies`.
std::vector<LoadedBuilding> load_buildings(const std::vector<std::filesystem::path>& paths,
                                           const std::filesystem::path& station_copies = {});

// The other nodes of a cluster, as far as the portfolio needs them. Only the last call waits.
class OtherNodes {
 public:
  virtual ~OtherNodes() = default;
  // Gives pushed samples to each node that runs the building, this one included.
  virtual void spread(BuildingOwner& own, BuildingOwner::Packet packet) = 0;
  // Nothing where this node's own view of the building is the one to show.
  virtual std::optional<v1::LiveUpdate> view_of(const std::string& building) const = 0;
  // Of the buildings that do not run here. view_of() gives them abridged.
  virtual std::map<std::string, v1::BuildingState> fetch_whole_states() const = 0;
};

// Every building that the server monitors, and every one that it once did. Safe to use from any
// thread, but configure() from only one.
class Portfolio {
 public:
  struct Entry {
    FilePointer file;  // Null for a retired building.
    v1::Building description;
    std::shared_ptr<BuildingOwner> owner;
  };
  using EntryPointer = std::shared_ptr<const Entry>;

  Portfolio(Environment& environment, const std::filesystem::path& state_folder,
            std::filesystem::path named_files_folder, MonitorSettings settings);

  // Before configure(), and only in a cluster.
  void join(OtherNodes& others) { others_ = &others; }

  // Starts, changes and retires buildings to match. Unchanged ones are not disturbed.
  void configure(const std::vector<LoadedBuilding>& buildings);

  // In the order of their ids. A retired building is listed only while it has a verdict.
  std::vector<EntryPointer> all() const;
  std::vector<EntryPointer> listed() const;
  // Null when there is none. An id that has had an entry always has one.
  EntryPointer entry(const std::string& id) const;
  // Throws ApiError, with the nearest id that `may_see` allows, when there is none.
  EntryPointer find(const std::string& id, const std::function<bool(const std::string&)>& may_see,
                    bool or_retired = false) const;

  // The building now, as the node that runs it sees it.
  v1::LiveUpdate describe_live(const Entry& entry) const;
  v1::BuildingState describe(const Entry& entry) const;
  // As OtherNodes::fetch_whole_states().
  std::map<std::string, v1::BuildingState> fetch_far_states() const;

  // Hands each block to every building that has its channel, and counts the others. In a cluster
  // each node pulls for itself, and passes on only what was pushed.
  void distribute(const std::vector<ingest::SampleBlock>& blocks, ingest::Archive::Durable durable,
                  bool were_pushed = false) const;

  // Hands a packet that was pushed for one building to it. Others that `may_see` allows get the
  // channels that they name as remote, and the packet is acknowledged once all have stored theirs.
  void push(const Entry& entry, BuildingOwner::Packet packet,
            const std::function<bool(const std::string&)>& may_see) const;

  void collect_metrics(MetricSink& sink) const;

 private:
  struct Route {
    std::shared_ptr<BuildingOwner> owner;
    std::string channel;  // As its building file spells it.
    std::string building;
  };
  using Entries = std::map<std::string, EntryPointer>;

  Start load(const std::string& id, const FilePointer& file) const;
  std::shared_ptr<BuildingOwner> start(const std::string& id, Start saved, Describe describe);
  void hand_pushed(BuildingOwner& owner, BuildingOwner::Packet packet) const;
  void count_unknown(const ingest::SampleBlock& block) const;

  Environment& environment_;
  const std::filesystem::path named_files_folder_;
  const MonitorSettings settings_;
  StateFiles state_files_;
  Committer committer_;
  OtherNodes* others_ = nullptr;
  mutable std::shared_mutex mutex_;
  Entries entries_;
  std::unordered_multimap<std::string, Route> by_channel_;  // In lower case.
  // Remote sensors with SEED names. Any other name may mean another sensor in each building.
  std::unordered_multimap<std::string, Route> remote_by_channel_;
  mutable std::mutex unknown_mutex_;
  mutable std::set<std::string> unknown_channels_;  // The first few, which have been logged.
  mutable std::atomic<std::uint64_t> unknown_samples_ = 0;
};

}  // namespace plumbline::server
