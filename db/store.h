#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace plumbline::v1 {
class Alert;
class AuditEntry;
class Building;
class BuildingState;
class Event;
class History;
class ListEventsResponse;
}  // namespace plumbline::v1

namespace plumbline::db {

// A read needs the database, and it cannot be reached.
class Unavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct StoreSettings {
  std::filesystem::path data_dir;
  std::string url;  // Empty for a private cluster in the data folder.
  // Called on the store's thread when storing begins to fail, and with nothing when it recovers.
  std::function<void(const std::optional<std::string>& failure)> health_changed;
};

struct EventQuery {
  std::optional<std::vector<std::string>> buildings;  // Absent for all.
  int page_size = 20;
  std::string page_token;
};

// Results in PostgreSQL. Writes go through a spool on disk, so they wait for nothing and outlast a
// dead database; the latest under one key wins. Reads see every earlier write. Safe to use from any
// thread.
class Store {
 public:
  // Carries on without a database that is down, but throws for one from a newer version.
  explicit Store(StoreSettings settings);
  ~Store();

  void put_building(const v1::Building& building, const std::string& file_text);
  void put_event(const v1::Event& event);
  void put_history(const v1::History& history);
  void put_alert(const v1::Alert& alert);
  void put_health(const v1::BuildingState& state);  // Its channels, at its last sample's time.
  void put_audit(const v1::AuditEntry& entry);

  // Returns once every earlier write survives a power cut; false when the disk refuses.
  bool sync();

  // False when there is no such event. A bad page token is a std::invalid_argument.
  bool get_event(const std::string& id, v1::Event& event) const;
  bool get_history(const std::string& event, v1::History& history) const;
  v1::ListEventsResponse list_events(const EventQuery& query) const;

  std::size_t waiting_writes() const;

 private:
  class Writer;
  std::unique_ptr<Writer> writer_;
};

}  // namespace plumbline::db
