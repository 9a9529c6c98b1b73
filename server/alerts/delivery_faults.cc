#include "server/alerts/delivery_faults.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

namespace plumbline::server {
namespace {

// The back-off spreads these over half a minute, which lets a receiver restart unremarked.
constexpr std::uint32_t kAttemptsBeforeRouteFault = 7;
constexpr std::string_view kRouteFaultPrefix = "system-route-";
// Seven attempts can take an hour with a patient mail route, or after a long Retry-After.
constexpr std::chrono::minutes kWaitBeforeRouteFault(2);

v1::Alert system_finding(const std::string& id, v1::AlertChange change, const std::string& detail) {
  v1::Alert finding;
  finding.set_id(id);
  finding.set_kind(v1::ALERT_KIND_SYSTEM);
  finding.set_change(change);
  finding.set_detail(detail);
  return finding;
}

std::string fault_id(const AlertRoute& route) {
  return fmt::format("{}{}-failing", kRouteFaultPrefix, route.name);
}

// Why the route keeps failing, if it does.
std::optional<std::string> lasting_error(Ledger& ledger, const std::string& route) {
  const RouteQueue& queue = ledger.queues()[route];
  const RouteQueue::Time long_ago = std::chrono::steady_clock::now() - kWaitBeforeRouteFault;
  for (const AlertPointer& revision : queue.all()) {
    const v1::Alert* alert = ledger.find(revision->id());
    if (alert == nullptr) continue;
    const auto delivery = std::ranges::find(alert->deliveries(), route, &v1::Delivery::route);
    if (delivery == alert->deliveries().end()) continue;
    if (delivery->failed_attempts() >= kAttemptsBeforeRouteFault ||
        queue.tried_before(alert->id(), long_ago)) {
      return delivery->error().empty() ? "it has not answered for minutes" : delivery->error();
    }
  }
  return std::nullopt;
}

}  // namespace

v1::Alert damage_finding(const std::filesystem::path& log_path) {
  const std::string rest = log_path.string() + ".damaged";
  std::error_code ignored;
  const bool damaged = std::filesystem::exists(rest, ignored);
  return system_finding("system-outbox",
                        damaged ? v1::ALERT_CHANGE_RAISED : v1::ALERT_CHANGE_CLEARED,
                        fmt::format("The outbox was damaged, so alerts may have been lost. Check "
                                    "the recent events, then remove {} and reload",
                                    rest));
}

bool is_route_fault(const v1::Alert& alert) {
  return alert.building().empty() && alert.id().starts_with(kRouteFaultPrefix);
}

std::vector<v1::Alert> route_findings(Ledger& ledger, const std::vector<AlertRoute>& routes,
                                      const std::string& suffix) {
  std::vector<v1::Alert> findings;
  const auto add = [&](const std::string& id, v1::AlertChange change, const std::string& detail) {
    findings.push_back(system_finding(id, change, detail));
  };
  for (const AlertRoute& route : routes) {
    if (const std::optional<std::string> error = lasting_error(ledger, route.name)) {
      add(fault_id(route), v1::ALERT_CHANGE_RAISED,
          fmt::format(R"(Alerts do not get through on route "{}": {})", route.name, *error));
    }
  }
  for (const auto& [sequence, alert] : ledger.by_sequence()) {
    if (!is_route_fault(*alert) || alert->cleared() || !alert->id().ends_with(suffix)) continue;
    const std::string id = alert->id().substr(0, alert->id().size() - suffix.size());
    const auto route = std::ranges::find(routes, id, fault_id);
    if (route == routes.end()) {
      add(id, v1::ALERT_CHANGE_CLEARED, "The failing route has been removed");
    } else if (ledger.queues()[route->name].size() == 0) {
      add(id, v1::ALERT_CHANGE_CLEARED,
          fmt::format(R"(Route "{}" has delivered all that waited)", route->name));
    }
  }
  return findings;
}

std::vector<AlertRoute> routes_to_tell(const v1::Alert& fault, Ledger& ledger,
                                       const std::vector<AlertRoute>& routes) {
  const auto subject = std::ranges::find_if(
      routes, [&](const AlertRoute& route) { return fault.id().starts_with(fault_id(route)); });
  std::vector<AlertRoute> told = routes;
  std::erase_if(told, [&](const AlertRoute& route) {
    if (fault.change() != v1::ALERT_CHANGE_RAISED) {
      const auto& deliveries = fault.deliveries();
      return std::ranges::find(deliveries, route.name, &v1::Delivery::route) == deliveries.end();
    }
    return subject != routes.end() && route.destination.url == subject->destination.url &&
           (route.name == subject->name || ledger.queues()[route.name].failing());
  });
  return told;
}

}  // namespace plumbline::server
