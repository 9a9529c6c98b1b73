#include "server/cluster/alert_relay.h"

#include "base/log.h"
#include "plumbline/cluster/node.pb.h"
#include "server/alerts/alert_centre.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;

constexpr const char* kTellAlerts = "plumbline.cluster.NodeService.TellAlerts";
// It can take this long to find that the database has gone.
constexpr auto kKeptFor = 15s;
constexpr int kMostInRequest = 200;

}  // namespace

void AlertRelay::start() {
  thread_.start(200ms, [this] { run_round(); });
}

void AlertRelay::share(const v1::Alert& alert) {
  const std::scoped_lock lock(mutex_);
  untold_[alert.id()] = {alert, Clock::now()};
}

void AlertRelay::flush() {
  if (!plan_.get()->database_up) thread_.await_round(1s);
}

void AlertRelay::run_round() {
  const std::shared_ptr<const Plan> plan = plan_.get();
  std::unique_lock lock(mutex_);
  if (plan->database_up || plan->members.empty()) {
    std::erase_if(untold_, [old = Clock::now() - kKeptFor](const auto& each) {
      return each.second.since < old;
    });
    return;
  }
  cluster::TellAlertsRequest request;
  while (!untold_.empty() && request.alerts_size() < kMostInRequest) {
    *request.add_alerts() = std::move(untold_.extract(untold_.begin()).mapped().alert);
  }
  if (!untold_.empty()) thread_.ask_for_round();
  lock.unlock();
  if (request.alerts().empty()) return;
  for (const Member& member : plan->members) {
    const std::shared_ptr<Peer> peer = peers_.find(member.name);
    if (!peer || !peer->is_reachable()) continue;
    try {
      cluster::TellAlertsResponse response;
      peer->call(kTellAlerts, request)->read(response);
    } catch (const std::runtime_error& error) {
      log_info("node {} was not told of alerts: {}", member.name, error.what());
    }
  }
}

void AlertRelay::add_route(AlertCentre& alerts, Api& api) {
  api.add_unary<cluster::TellAlertsRequest>(
      {kTellAlerts, Role::kRead, ""},
      [&alerts](const Caller& caller, const cluster::TellAlertsRequest& request) {
        require_node(caller);
        for (const v1::Alert& alert : request.alerts()) alerts.hear(alert);
        return cluster::TellAlertsResponse();
      });
}

}  // namespace plumbline::server
