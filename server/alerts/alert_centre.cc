#include "server/alerts/alert_centre.h"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>

#include "base/log.h"
#include "base/metrics.h"
#include "base/time.h"
#include "proto/messages.h"
#include "server/alerts/alert_queries.h"
#include "server/alerts/alert_rules.h"
#include "server/alerts/dispatch.h"
#include "server/alerts/ledger_file.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;

// A replay after a restart passes from a finding to the one that undid it within this time.
constexpr std::chrono::milliseconds kReplayPatience = std::chrono::seconds(60);
constexpr std::size_t kCatchUpBatch = 100;
// The back-off spreads these over half a minute, which lets a receiver restart unremarked.
constexpr std::uint32_t kAttemptsBeforeRouteFault = 7;
constexpr std::chrono::seconds kRouteCheckInterval(1);
constexpr std::string_view kRouteFaultPrefix = "system-route-";

void log(const v1::Alert& alert) {
  LogLevel level =
      alert.severity() == v1::SEVERITY_CRITICAL ? LogLevel::kCritical : LogLevel::kWarning;
  if (alert.cleared() || alert.change() == v1::ALERT_CHANGE_ACKNOWLEDGED) level = LogLevel::kInfo;
  write_log(level, "alert {}: {}", fmt::make_format_args(alert.id(), alert.summary()));
}

v1::Alert system_finding(const std::string& id, v1::AlertChange change, const std::string& detail) {
  v1::Alert finding;
  finding.set_id(id);
  finding.set_kind(v1::ALERT_KIND_SYSTEM);
  finding.set_change(change);
  finding.set_detail(detail);
  return finding;
}

// What follows a damaged entry of the log was set aside unread, undelivered alerts included.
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

std::string fault_id(const AlertRoute& route) {
  return fmt::format("{}{}-failing", kRouteFaultPrefix, route.name);
}

bool is_route_fault(const v1::Alert& alert) {
  return alert.building().empty() && alert.id().starts_with(kRouteFaultPrefix);
}

// Why the route keeps failing, if it does.
std::optional<std::string> lasting_error(Ledger& ledger, const std::string& route) {
  for (const AlertPointer& revision : ledger.queues()[route].all()) {
    const v1::Alert* alert = ledger.find(revision->id());
    if (alert == nullptr) continue;
    for (const v1::Delivery& delivery : alert->deliveries()) {
      if (delivery.route() == route && delivery.failed_attempts() >= kAttemptsBeforeRouteFault) {
        return delivery.error();
      }
    }
  }
  return std::nullopt;
}

// A fault ends only when nothing waits for its route, since a restart forgets failed attempts.
std::vector<v1::Alert> route_findings(Ledger& ledger, const std::vector<AlertRoute>& routes) {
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
    if (!is_route_fault(*alert) || alert->cleared()) continue;
    const auto route = std::ranges::find(routes, alert->id(), fault_id);
    if (route == routes.end()) {
      add(alert->id(), v1::ALERT_CHANGE_CLEARED, "The failing route has been removed");
    } else if (ledger.queues()[route->name].size() == 0) {
      add(alert->id(), v1::ALERT_CHANGE_CLEARED,
          fmt::format(R"(Route "{}" has delivered all that waited)", route->name));
    }
  }
  return findings;
}

// A route's fault is not raised on what fails at the same address: itself, and the other recipients
// behind a dead mail server. Later revisions go to those that were told.
std::vector<AlertRoute> routes_to_tell(const v1::Alert& fault, Ledger& ledger,
                                       const std::vector<AlertRoute>& routes) {
  const auto subject = std::ranges::find(routes, fault.id(), fault_id);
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

}  // namespace

class AlertCentre::State {
 public:
  State(const std::filesystem::path& folder, const AlertSettings& settings,
        const std::function<void(const v1::Alert&)>& changed)
      : log_path_(folder / "alerts.log"), ledger_({}, changed), file_(log_path_, ledger_, mutex_) {
    {
      const std::scoped_lock lock(mutex_);
      // Starting from the clock, no sequence is used twice even if the disk lost the latest ones.
      ledger_.skip_to(to_time_ns(wall_time()) / 1000);
      for (const auto& [sequence, alert] : ledger_.by_sequence()) {
        if (alert->kind() != v1::ALERT_KIND_SYSTEM) {
          restored_times_[alert->id()] = to_time_ns(alert->time());
        }
        changed(*alert);
      }
    }
    reconfigure(settings);
    metrics_ = add_metric_source([this](MetricSink& sink) { collect(sink); });
    timer_ = std::jthread([this](const std::stop_token& stop) { release_held(stop); });
    route_check_ = std::jthread([this](const std::stop_token& stop) { check_routes(stop); });
  }

  void report(v1::Alert finding) {
    if (!finding.has_time()) *finding.mutable_time() = wall_time();
    std::unique_lock lock(mutex_);
    const v1::Alert* current = ledger_.find(finding.id());
    std::optional<v1::Alert> next = revised(current, finding);
    const std::chrono::milliseconds delay =
        next ? hold_for(current, *next) : std::chrono::milliseconds();
    if (delay.count() > 0) {
      held_.try_emplace(finding.id(), Held{finding, Clock::now() + delay});
      holds_changed_.notify_all();
      return;
    }
    held_.erase(finding.id());
    if (!next) return;
    const AlertPointer alert = publish(std::move(*next));
    lock.unlock();
    log(*alert);
  }

  std::vector<v1::Alert> standing() {
    const std::scoped_lock lock(mutex_);
    std::vector<v1::Alert> alerts;
    for (const auto& [sequence, alert] : ledger_.by_sequence()) {
      if (is_standing_fault(*alert) && !held_.contains(alert->id())) alerts.push_back(*alert);
    }
    return alerts;
  }

  bool sync() { return file_.sync(); }

  void reconfigure(const AlertSettings& settings) {
    const std::scoped_lock one_at_a_time(configuring_);
    dispatch_.configure(settings);
    report(tidied(damage_finding(log_path_)));
  }

  v1::ListAlertsResponse list(const Caller& caller, const v1::ListAlertsRequest& request) {
    const std::scoped_lock lock(mutex_);
    return list_alerts(ledger_, caller, request);
  }

  v1::Alert acknowledge(const Caller& caller, const v1::AcknowledgeAlertRequest& request) {
    std::unique_lock lock(mutex_);
    std::optional<v1::Alert> next = acknowledged(ledger_, caller, request, wall_time());
    if (!next) return *ledger_.find(request.id());
    const AlertPointer alert = publish(std::move(*next));
    lock.unlock();
    log(*alert);
    file_.sync();  // With a full disk it still counts, as alerts do.
    return *alert;
  }

  // Catches up at the watcher's pace, and joins the live ones only when nothing is left to send.
  void watch(const Caller& caller, const v1::WatchAlertsRequest& request,
             const std::shared_ptr<Outlet>& outlet) {
    if (!request.building().empty()) caller.require(request.building());
    std::unique_lock lock(mutex_);
    std::uint64_t cursor = start_of(request);
    while (true) {
      std::vector<AlertPointer> missed;
      const auto& alerts = ledger_.by_sequence();
      for (auto next = alerts.upper_bound(cursor);
           next != alerts.end() && missed.size() < kCatchUpBatch; ++next) {
        cursor = next->first;
        if (shown_to(caller, request.building(), *next->second)) missed.push_back(next->second);
      }
      if (missed.empty()) break;
      lock.unlock();
      for (const AlertPointer& alert : missed) {
        if (!outlet->send_paced(*alert)) return;
      }
      lock.lock();
    }
    std::erase_if(watchers_, [](const Watcher& watcher) { return !watcher.outlet->is_open(); });
    watchers_.push_back({caller, request.building(), outlet});
  }

 private:
  struct Watcher {
    Caller caller;
    std::string building;
    std::shared_ptr<Outlet> outlet;
  };
  // A finding that counts only if no other for its id contradicts it until `due`.
  struct Held {
    v1::Alert finding;
    Clock::time_point due;
  };

  // Two things wait: the end of an intermittent fault, and a raising or clearing from before what
  // the alert said when the server stopped, which is probably a replay. Neither is ever dropped.
  std::chrono::milliseconds hold_for(const v1::Alert* current, const v1::Alert& next) const {
    if (current == nullptr || current->cleared() == next.cleared()) return {};
    if (next.cleared() && next.intermittent()) return dispatch_.settings().clear_after;
    const auto restored = restored_times_.find(next.id());
    if (restored == restored_times_.end() || to_time_ns(next.time()) >= restored->second) return {};
    return std::min(kReplayPatience, dispatch_.settings().clear_after);
  }

  void release_held(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (!stop.stop_requested()) {
      const auto earliest = [&] {
        return std::ranges::min_element(held_, {}, [](auto& entry) { return entry.second.due; });
      };
      const auto due = [&] {
        return held_.empty() ? Clock::time_point::max() : earliest()->second.due;
      };
      if (const Clock::time_point first = due(); first > Clock::now()) {
        holds_changed_.wait_until(lock, stop, first, [&] { return due() < first; });
        continue;
      }
      const v1::Alert finding = held_.extract(earliest()).mapped().finding;
      if (std::optional<v1::Alert> next = revised(ledger_.find(finding.id()), finding)) {
        const AlertPointer alert = publish(std::move(*next));
        lock.unlock();
        log(*alert);
        lock.lock();
      }
    }
  }

  void check_routes(const std::stop_token& stop) {
    std::condition_variable_any stopped;
    std::unique_lock lock(mutex_);
    while (
        !stopped.wait_for(lock, stop, kRouteCheckInterval, [&] { return stop.stop_requested(); })) {
      const std::vector<v1::Alert> findings = route_findings(ledger_, dispatch_.settings().routes);
      lock.unlock();
      for (const v1::Alert& finding : findings) report(tidied(finding));
      lock.lock();
    }
  }

  AlertPointer publish(v1::Alert next) {
    stamp(next, ledger_.find(next.id()), wall_time(), dispatch_.settings());
    if (next.change() != v1::ALERT_CHANGE_ACKNOWLEDGED) restored_times_.erase(next.id());
    const std::vector<AlertRoute>& routes = dispatch_.settings().routes;
    AlertPointer alert = is_route_fault(next)
                             ? ledger_.add(next, routes_to_tell(next, ledger_, routes))
                             : ledger_.add(std::move(next), routes);
    ++revisions_;
    file_.notify();
    dispatch_.wake_for(*alert);
    std::erase_if(watchers_, [&](const Watcher& watcher) {
      return shown_to(watcher.caller, watcher.building, *alert) && !watcher.outlet->send(*alert);
    });
    return alert;
  }

  std::uint64_t start_of(const v1::WatchAlertsRequest& request) const {
    if (!request.has_after_sequence()) return ledger_.last_sequence();
    const std::uint64_t after = request.after_sequence();
    if (after != 0 && after < ledger_.forgotten_sequence()) {
      throw ApiError(ErrorCode::kFailedPrecondition,
                     "some alerts since that sequence are no longer kept; watch from sequence 0");
    }
    // A sequence that was never given out comes from another history. Too much is the safe side.
    return after > ledger_.last_sequence() ? 0 : after;
  }

  void collect(MetricSink& sink) {
    std::unique_lock lock(mutex_);
    const std::vector<RouteFigures> routes = dispatch_.figures();
    const auto revisions = static_cast<double>(revisions_);
    lock.unlock();
    sink.counter("plumbline_alert_revisions_total", "Alerts raised or changed.", {}, revisions);
    sink.gauge("plumbline_alert_log_writable", "1 while alerts reach the disk.", {},
               file_.healthy() ? 1 : 0);
    for (const RouteFigures& one : routes) {
      sink.gauge("plumbline_alert_outbox_messages", "Messages that wait for a route.",
                 {{"route", one.route}}, static_cast<double>(one.pending));
      sink.gauge("plumbline_alert_outbox_oldest_seconds", "The age of the oldest of them.",
                 {{"route", one.route}}, one.oldest_pending_s);
      for (const auto& [outcome, count] : {std::pair("delivered", one.delivered),
                                           {"failed", one.failed},
                                           {"abandoned", one.abandoned}}) {
        sink.counter("plumbline_alert_deliveries_total", "Attempts to deliver, by outcome.",
                     {{"route", one.route}, {"outcome", outcome}}, static_cast<double>(count));
      }
    }
  }

  const std::filesystem::path log_path_;
  std::mutex configuring_;
  std::mutex mutex_;  // For all down to the ledger. Never held while waiting for disk or network.
  std::map<std::string, TimeNs> restored_times_;
  std::map<std::string, Held> held_;
  std::condition_variable_any holds_changed_;
  std::vector<Watcher> watchers_;
  std::uint64_t revisions_ = 0;
  Ledger ledger_;

  // These have threads that use what is above, and so must end first, from the bottom up.
  LedgerFile file_;
  Dispatch dispatch_{ledger_, mutex_, [this] { file_.notify(); }};
  std::shared_ptr<void> metrics_;
  std::jthread timer_;
  std::jthread route_check_;
};

AlertCentre::AlertCentre(const std::filesystem::path& folder, const AlertSettings& settings,
                         std::function<void(const v1::Alert&)> changed) {
  if (!changed) changed = [](const v1::Alert&) {};
  state_ = std::make_unique<State>(folder, settings, changed);
}

AlertCentre::~AlertCentre() = default;

void AlertCentre::report(const v1::Alert& finding) {
  state_->report(tidied(finding));
}

std::vector<v1::Alert> AlertCentre::standing() const {
  return state_->standing();
}

bool AlertCentre::sync() {
  return state_->sync();
}

void AlertCentre::reconfigure(const AlertSettings& settings) {
  state_->reconfigure(settings);
}

v1::ListAlertsResponse AlertCentre::list(const Caller& caller,
                                         const v1::ListAlertsRequest& request) const {
  return state_->list(caller, request);
}

void AlertCentre::watch(const Caller& caller, const v1::WatchAlertsRequest& request,
                        const std::shared_ptr<Outlet>& outlet) {
  state_->watch(caller, request, outlet);
}

v1::Alert AlertCentre::acknowledge(const Caller& caller,
                                   const v1::AcknowledgeAlertRequest& request) {
  return state_->acknowledge(caller, request);
}

}  // namespace plumbline::server
