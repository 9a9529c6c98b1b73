#pragma once

#include <functional>
#include <map>
#include <random>
#include <vector>

#include "server/runtime/portfolio.h"
#include "tests/server/fault_simulation/simulated_disk.h"

namespace plumbline::tests {

// What outlasts a simulated server besides its disk: the time, and what it has handed on and
// synced.
struct Surroundings {
  TimeNs wall_ns = 0;
  std::map<std::string, v1::Alert> alerts;  // As the alert centre's rules revise them.
  std::map<std::string, v1::Event> events;
  std::map<std::string, v1::EventRevision> revisions;
  std::map<std::string, v1::BuildingFile> files;
  std::map<std::string, v1::Act> acts;
  // Told of each event as soon as it is stored, synced or not.
  std::function<void(const v1::Event&)> on_event = [](const v1::Event&) {};

  // As the database's tables do. False for a kind of record that is not kept here.
  bool keep(const google::protobuf::Message& record);
  std::optional<v1::Event> event(const std::string& id) const;
  server::Draws draws(const std::string& event) const;
};

// One run of the server, from its start to its death: the real portfolio, owners, step(), commits
// and archive, with work done on the caller's thread after random delays.
class SimulatedServer : public server::Environment {
 public:
  SimulatedServer(SimulatedDisk& disk, Surroundings& world, std::mt19937_64& random,
                  const server::MonitorSettings& settings = {});

  // Does the work that is due, and calls `after_each` after every piece of it.
  void work(const std::function<void()>& after_each = [] {});
  server::BuildingOwner& owner(const std::string& id) const;
  ingest::Archive& stored_samples() { return samples_; }
  server::Portfolio& portfolio() { return portfolio_; }

  ingest::Now now() override;
  void post(server::Lane lane, double urgency, std::function<void()> work) override;
  void report(const v1::Alert& finding) override;
  void store(const google::protobuf::Message& record) override;
  bool sync() override;
  std::optional<v1::Event> stored_event(const std::string& id) override { return memory.event(id); }
  server::Draws stored_draws(const std::string& event) override { return memory.draws(event); }
  server::FilePointer file_of(const v1::Event& event) override;
  void compute(const std::function<void()>& computation) override { computation(); }

  // Work of these lanes waits, as behind a disk that does not answer.
  std::set<server::Lane> stalled;
  bool is_journal_stalled = false;
  bool fails_syncs = false;  // Of the alert log and the spool.
  // What it has been handed, synced or not.
  Surroundings memory;

 private:
  SimulatedDisk& disk_;
  Surroundings& world_;
  std::mt19937_64& random_;
  TimeNs boot_ns_;
  bool has_news_ = false;
  std::multimap<TimeNs, std::pair<server::Lane, std::function<void()>>> work_;
  server::Portfolio portfolio_;
  ingest::Archive samples_;
};

}  // namespace plumbline::tests
