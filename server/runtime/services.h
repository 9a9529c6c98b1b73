#pragma once

#include <array>

#include "db/store.h"
#include "server/alerts/alert_centre.h"
#include "server/data_folder/data_folder.h"
#include "server/runtime/environment.h"
#include "server/runtime/priority_pool.h"

namespace plumbline::server {

// The running server's environment: real threads and clocks, the database and the alert centre.
class Services final : public Environment {
 public:
  Services(ingest::Archive& samples, db::Store& results, AlertCentre& alert_centre,
           const DataLayout& layout, int shards, int deep_threads);

  ingest::Now now() override;
  void post(Lane lane, double urgency, std::function<void()> work) override;
  void report(const v1::Alert& finding) override { alerts.report(finding); }
  void store(const google::protobuf::Message& record) override;
  bool sync() override;

  std::optional<v1::Event> stored_event(const std::string& id) override;
  Draws stored_draws(const std::string& event) override;
  FilePointer file_of(const v1::Event& event) override;
  void compute(const std::function<void()>& computation) override;

  // Nothing while the database is out of reach.
  std::optional<std::vector<TimeWindow>> stored_event_times(const std::string& building);

  std::size_t waiting(Lane lane) const { return pools_[static_cast<int>(lane)].waiting(); }
  // Drops the lane's waiting work, and all that comes later.
  void stop(Lane lane) { pools_[static_cast<int>(lane)].stop(); }

  db::Store& database;
  AlertCentre& alerts;
  const DataLayout folder;

 private:
  std::array<PriorityPool, 5> pools_;  // By lane.
};

}  // namespace plumbline::server
