#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <string>

#include "db/cluster_tables.h"
#include "server/cluster/repeater.h"

namespace plumbline::v1 {
class Alert;
}  // namespace plumbline::v1

namespace plumbline::server {

class AlertCentre;

// Carries alerts between this node's alert centre and the database, on a thread of its own.
class AlertExchange {
 public:
  AlertExchange(const std::string& url, const std::string& node);

  void start(AlertCentre& alerts);
  void stop() { thread_.stop(); }

  // Never waits. Only the latest copy of each alert is kept, which bounds the queue.
  void share(const v1::Alert& alert);
  // As AlertSharing::exchange.
  void exchange();

 private:
  void run_round(AlertCentre& alerts);
  void hear_all(AlertCentre& alerts);
  void put_waiting();

  Repeater thread_;
  db::ClusterTables tables_;
  db::ClusterTables::Cursors cursors_;
  bool has_heard_all_ = false;  // Since the connection was made.
  std::atomic<bool> has_failed_ = false;
  std::mutex mutex_;
  std::map<std::string, std::string> waiting_;  // By id.
};

}  // namespace plumbline::server
