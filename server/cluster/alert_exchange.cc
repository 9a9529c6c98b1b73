#include "server/cluster/alert_exchange.h"

#include <set>

#include "base/log.h"
#include "plumbline/v1/alert.pb.h"
#include "server/alerts/alert_centre.h"

namespace plumbline::server {

using namespace std::chrono_literals;

AlertExchange::AlertExchange(const std::string& url, const std::string& node)
    : tables_(url, node, 3s, thread_.stop_token()) {}

void AlertExchange::start(AlertCentre& alerts) {
  thread_.start(100ms, [this, &alerts] { run_round(alerts); });
}

void AlertExchange::share(const v1::Alert& alert) {
  std::string message = alert.SerializeAsString();
  std::unique_lock lock(mutex_);
  waiting_[alert.id()] = std::move(message);
  lock.unlock();
  if (!has_failed_) thread_.ask_for_round();
}

void AlertExchange::exchange() {
  if (!has_failed_) thread_.await_round(1s);
}

void AlertExchange::run_round(AlertCentre& alerts) {
  try {
    if (!has_heard_all_) hear_all(alerts);
    put_waiting();
    for (const std::string& message : tables_.read_alerts(cursors_)) {
      if (v1::Alert alert; alert.ParseFromString(message)) alerts.hear(alert);
    }
    has_failed_ = false;
  } catch (const std::runtime_error& error) {
    has_heard_all_ = false;
    if (!has_failed_.exchange(true) && !thread_.stop_token().stop_requested()) {
      log_warning("alerts cannot be shared with the other nodes: {}", error.what());
    }
  }
}

// Also puts back what a restart of this node, or of the database, has kept from it.
void AlertExchange::hear_all(AlertCentre& alerts) {
  tables_.prune_alerts();
  cursors_.clear();
  std::set<std::string> keys;
  for (auto batch = tables_.read_alerts(cursors_); !batch.empty();
       batch = tables_.read_alerts(cursors_)) {
    for (const std::string& message : batch) {
      v1::Alert alert;
      if (!alert.ParseFromString(message)) continue;
      keys.insert(alert.idempotency_key());
      alerts.hear(alert);
    }
    put_waiting();  // In an earthquake, the others must not wait for all of this.
  }
  for (const auto& alert : alerts.all()) {
    if (keys.contains(alert->idempotency_key())) continue;
    const std::scoped_lock lock(mutex_);
    waiting_.try_emplace(alert->id(), alert->SerializeAsString());
  }
  has_heard_all_ = true;
}

void AlertExchange::put_waiting() {
  constexpr std::size_t kLargestBatch = 1000;
  std::vector<db::ClusterTables::AlertCopy> batch;
  std::unique_lock lock(mutex_);
  while (!waiting_.empty() && batch.size() < kLargestBatch) {
    auto next = waiting_.extract(waiting_.begin());
    batch.push_back({std::move(next.key()), std::move(next.mapped())});
  }
  if (!waiting_.empty()) thread_.ask_for_round();
  lock.unlock();
  if (batch.empty()) return;
  try {
    tables_.put_alerts(batch);
  } catch (const std::runtime_error&) {
    lock.lock();
    for (db::ClusterTables::AlertCopy& each : batch)
      waiting_.try_emplace(each.id, std::move(each.message));
    throw;
  }
}

}  // namespace plumbline::server
