#include "server/alerts/alert_centre.h"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>

#include "base/log.h"
#include "base/metrics.h"
#include "base/time.h"
#include "proto/messages.h"
#include "server/alerts/acknowledging.h"
#include "server/alerts/alert_queries.h"
#include "server/alerts/alert_rules.h"
#include "server/alerts/alert_standby.h"
#include "server/alerts/delivery_faults.h"
#include "server/alerts/dispatch.h"
#include "server/alerts/escalation.h"
#include "server/alerts/ledger_file.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;

// A replay after a restart passes from a finding to the one that undid it within this time.
constexpr std::chrono::milliseconds kReplayPatience = std::chrono::seconds(60);
constexpr std::size_t kCatchUpBatch = 100;
constexpr std::chrono::seconds kCheckInterval(1);  // Of failing routes and due escalations.
constexpr int kMostAcknowledgedAtOnce = 500;

void log(const v1::Alert& alert) {
  LogLevel level =
      alert.severity() == v1::SEVERITY_CRITICAL ? LogLevel::kCritical : LogLevel::kWarning;
  if (alert.cleared() || alert.change() == v1::ALERT_CHANGE_ACKNOWLEDGED) level = LogLevel::kInfo;
  write_log(level, "alert {}: {}", fmt::make_format_args(alert.id(), alert.summary()));
}

}  // namespace

class AlertCentre::State {
 public:
  State(const std::filesystem::path& folder, const AlertSettings& settings,
        std::function<void(const v1::Alert&)> changed, AlertSharing sharing)
      : log_path_(folder / "alerts.log"),
        changed_(std::move(changed)),
        sharing_(std::move(sharing)),
        ledger_({},
                [this](const v1::Alert& alert) {
                  changed_(alert);
                  if (is_in_cluster()) sharing_.share(alert);
                }),
        file_(log_path_, ledger_, mutex_) {
    {
      const std::scoped_lock lock(mutex_);
      // Starting from the clock, no sequence is used twice even if the disk lost the latest ones.
      ledger_.skip_to(to_time_ns(wall_time()) / 1000);
      for (const auto& [sequence, alert] : ledger_.by_sequence()) {
        if (alert->kind() != v1::ALERT_KIND_SYSTEM) {
          restored_times_[alert->id()] = to_time_ns(alert->time());
        }
        changed_(*alert);
      }
    }
    reconfigure(settings);
    metrics_ = add_metric_source([this](MetricSink& sink) { collect(sink); });
    timer_ = std::jthread([this](const std::stop_token& stop) { release_held(stop); });
    checker_ = std::jthread([this](const std::stop_token& stop) { keep_checking(stop); });
    if (!is_in_cluster()) return;
    standby_timer_ = std::jthread([this](const std::stop_token& stop) { stand_by(stop); });
  }

  // In a cluster, an alert about the server says which node it is about.
  void report_own(const v1::Alert& untidy) {
    v1::Alert finding = tidied(untidy);
    if (is_in_cluster() && finding.building().empty() && finding.id() != kRedundancyAlert) {
      *finding.mutable_id() += node_suffix(sharing_.node);
      if (!finding.detail().empty()) {
        finding.set_detail(fmt::format("Node {}: {}", sharing_.node, finding.detail()));
      }
    }
    report(std::move(finding));
  }

  void report(v1::Alert finding, bool may_wait_for_others = true) {
    if (!finding.has_time()) *finding.mutable_time() = wall_time();
    std::unique_lock lock(mutex_);
    if (is_in_cluster() && may_wait_for_others && standby_.holds_back(finding, Clock::now()))
      return;
    if (is_all_clear(finding) && !wants_all_clear(finding)) return;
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

  void hear(const v1::Alert& other) {
    const std::scoped_lock lock(mutex_);
    const std::uint64_t last_sequence = ledger_.last_sequence();
    const AlertPointer alert = standby_.hear(other, Clock::now());
    if (!alert) return;
    file_.notify();
    // The other node may never get to store it.
    if (sharing_.part_in(*alert) != AlertPart::kShows) changed_(*alert);
    if (alert->sequence() > last_sequence) tell_watchers(*alert);
  }

  std::vector<AlertPointer> all(std::uint64_t* last_sequence = nullptr) {
    const std::scoped_lock lock(mutex_);
    std::vector<AlertPointer> alerts;
    alerts.reserve(ledger_.by_sequence().size());
    for (const auto& [sequence, alert] : ledger_.by_sequence()) alerts.push_back(alert);
    if (last_sequence != nullptr) *last_sequence = ledger_.last_sequence();
    return alerts;
  }

  bool sync() { return file_.sync(); }

  void reconfigure(const AlertSettings& settings) {
    const std::scoped_lock one_at_a_time(configuring_);
    dispatch_.configure(settings);
    report_own(damage_finding(log_path_));
  }

  // A search takes a while, and a new alert must not wait for it.
  v1::ListAlertsResponse list(const Caller& caller, const v1::ListAlertsRequest& request) {
    exchange();
    std::uint64_t last_sequence = 0;
    v1::ListAlertsResponse response = list_alerts(all(&last_sequence), caller, request);
    response.set_last_sequence(last_sequence);
    return response;
  }

  void check_access(const Caller& caller, const std::string& id) {
    const std::scoped_lock lock(mutex_);
    const v1::Alert* alert = ledger_.find(id);
    if (alert != nullptr && !caller.may_see(alert->building())) {
      throw ApiError(ErrorCode::kPermissionDenied, "you have no access to that alert's building");
    }
  }

  v1::AcknowledgeAlertsResponse acknowledge(const Caller& caller,
                                            const v1::AcknowledgeAlertsRequest& request) {
    if (request.alerts().empty() || request.alerts_size() > kMostAcknowledgedAtOnce) {
      throw ApiError(ErrorCode::kInvalidArgument,
                     fmt::format("give 1 to {} alerts", kMostAcknowledgedAtOnce));
    }
    const v1::Acknowledgement taken =
        make_acknowledgement(caller, request.name(), request.note(), wall_time());
    v1::AcknowledgeAlertsResponse response;
    exchange();
    for (const v1::SeenAlert& seen : request.alerts()) {
      std::unique_lock lock(mutex_);
      const v1::Alert* current = ledger_.find(seen.id());
      if (current != nullptr && !caller.may_see(current->building())) current = nullptr;
      AcknowledgeDecision decision = decide_acknowledgement(current, seen, taken);
      v1::AcknowledgeResult& result = *response.add_results();
      result.set_id(seen.id());
      result.set_outcome(decision.outcome);
      result.set_reason(decision.reason);
      if (decision.revision) {
        *result.mutable_alert() = *publish(std::move(*decision.revision));
        lock.unlock();
        log(result.alert());
      } else if (current != nullptr) {
        *result.mutable_alert() = *current;
      }
    }
    file_.sync();  // With a full disk they still count, as alerts do.
    exchange();
    return response;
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

  bool is_in_cluster() const { return !sharing_.node.empty(); }

  void exchange() const {
    if (is_in_cluster()) sharing_.exchange();
  }

  void stand_by(const std::stop_token& stop) {
    constexpr std::chrono::milliseconds kInterval(50);
    std::condition_variable_any stopped;
    std::unique_lock lock(mutex_);
    while (!stopped.wait_for(lock, stop, kInterval, [&] { return stop.stop_requested(); })) {
      AlertStandby::Due due = standby_.take_due(dispatch_.settings().routes, Clock::now());
      for (const AlertPointer& alert : due.queued) {
        file_.notify();
        dispatch_.wake_for(*alert);
      }
      lock.unlock();
      for (const AlertPointer& alert : due.queued) {
        log_warning("alert {}: no other node has delivered it, so this one does", alert->id());
      }
      for (v1::Alert& finding : due.findings) report(std::move(finding), false);
      lock.lock();
    }
  }

  // Whether another node still has time to start an escalation that this one finds due. The time
  // counts from now on, since a node that has been stopped may not know of an acknowledgement yet.
  bool leaves_escalation(const v1::Alert& alert, std::map<std::string, Clock::time_point>& since) {
    const AlertPart part = is_in_cluster() ? sharing_.part_in(alert) : AlertPart::kSends;
    if (part == AlertPart::kSends) return false;
    const auto known = escalations_due_since_.find(alert.id());
    const Clock::time_point first = since[alert.id()] =
        known != escalations_due_since_.end() ? known->second : Clock::now();
    return Clock::now() - first < (part == AlertPart::kStandsBy ? 1 : 10) * kCheckInterval;
  }

  bool wants_all_clear(const v1::Alert& finding) const {
    return std::ranges::any_of(dispatch_.settings().routes,
                               [&](const AlertRoute& route) { return carries(route, finding); }) &&
           std::ranges::none_of(ledger_.by_sequence(), [&](const auto& entry) {
             return stands_against(*entry.second, finding);
           });
  }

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

  void keep_checking(const std::stop_token& stop) {
    std::condition_variable_any stopped;
    std::unique_lock lock(mutex_);
    while (!stopped.wait_for(lock, stop, kCheckInterval, [&] { return stop.stop_requested(); })) {
      const std::vector<AlertPointer> escalated = start_due_escalations();
      const std::vector<v1::Alert> findings =
          route_findings(ledger_, dispatch_.settings().routes, node_suffix(sharing_.node));
      lock.unlock();
      for (const AlertPointer& alert : escalated) log(*alert);
      for (const v1::Alert& finding : findings) report_own(finding);
      lock.lock();
    }
  }

  std::vector<AlertPointer> start_due_escalations() {
    const google::protobuf::Timestamp now = wall_time();
    std::vector<DueEscalation> due;
    std::map<std::string, Clock::time_point> due_since;
    for (const auto& [sequence, alert] : ledger_.by_sequence()) {
      auto one = due_escalation(*alert, dispatch_.settings().routes, now);
      if (one && !leaves_escalation(*alert, due_since)) due.push_back(std::move(*one));
    }
    escalations_due_since_ = std::move(due_since);
    std::vector<AlertPointer> published;
    published.reserve(due.size());
    for (DueEscalation& one : due)
      published.push_back(publish(std::move(one.revision), one.routes));
    return published;
  }

  AlertPointer publish(v1::Alert next) {
    if (next.change() != v1::ALERT_CHANGE_ACKNOWLEDGED) restored_times_.erase(next.id());
    const std::vector<AlertRoute>& routes = dispatch_.settings().routes;
    if (!is_route_fault(next)) return publish(std::move(next), routes);
    const std::vector<AlertRoute> told = routes_to_tell(next, ledger_, routes);
    return publish(std::move(next), told);
  }

  AlertPointer publish(v1::Alert next, const std::vector<AlertRoute>& routes) {
    stamp(next, ledger_.find(next.id()), wall_time(), dispatch_.settings());
    plan_escalations(next, routes);
    AlertPointer alert = ledger_.add(std::move(next), routes);
    ++revisions_;
    file_.notify();
    dispatch_.wake_for(*alert);
    tell_watchers(*alert);
    return alert;
  }

  void tell_watchers(const v1::Alert& alert) {
    std::erase_if(watchers_, [&](const Watcher& watcher) {
      return shown_to(watcher.caller, watcher.building, alert) && !watcher.outlet->send(alert);
    });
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
  const std::function<void(const v1::Alert&)> changed_;
  const AlertSharing sharing_;
  std::mutex configuring_;
  std::mutex mutex_;  // For all down to the standby. Never held while waiting for disk or network.
  std::map<std::string, TimeNs> restored_times_;
  std::map<std::string, Held> held_;
  std::map<std::string, Clock::time_point> escalations_due_since_;
  std::condition_variable_any holds_changed_;
  std::vector<Watcher> watchers_;
  std::uint64_t revisions_ = 0;
  Ledger ledger_;
  AlertStandby standby_{ledger_, sharing_.part_in};

  // These have threads that use what is above, and so must end first, from the bottom up.
  LedgerFile file_;
  Dispatch dispatch_{ledger_, mutex_, [this] { file_.notify(); }};
  std::shared_ptr<void> metrics_;
  std::jthread timer_;
  std::jthread checker_;
  std::jthread standby_timer_;
};

AlertCentre::AlertCentre(const std::filesystem::path& folder, const AlertSettings& settings,
                         std::function<void(const v1::Alert&)> changed, AlertSharing sharing) {
  if (!changed) changed = [](const v1::Alert&) {};
  state_ = std::make_unique<State>(folder, settings, std::move(changed), std::move(sharing));
}

AlertCentre::~AlertCentre() = default;

void AlertCentre::report(const v1::Alert& finding) {
  state_->report_own(finding);
}

void AlertCentre::clear_standing(const std::function<bool(const v1::Alert&)>& has_ended,
                                 const std::string& why) {
  for (v1::Alert& alert : standing()) {
    if (!has_ended(alert)) continue;
    alert.clear_severity();
    alert.set_change(v1::ALERT_CHANGE_CLEARED);
    alert.set_detail(why);
    state_->report(std::move(alert));
  }
}

void AlertCentre::hear(const v1::Alert& other) {
  state_->hear(other);
}

std::vector<AlertPointer> AlertCentre::all() const {
  return state_->all();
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
  state_->check_access(caller, request.id());
  v1::AcknowledgeAlertsRequest one;
  one.set_name(request.name());
  one.set_note(request.note());
  v1::SeenAlert& seen = *one.add_alerts();
  seen.set_id(request.id());
  seen.set_revision(request.revision());
  const v1::AcknowledgeResult result = state_->acknowledge(caller, one).results(0);
  if (result.outcome() == v1::ACKNOWLEDGE_OUTCOME_ACKNOWLEDGED) return result.alert();
  throw ApiError(result.outcome() == v1::ACKNOWLEDGE_OUTCOME_NOT_FOUND
                     ? ErrorCode::kNotFound
                     : ErrorCode::kFailedPrecondition,
                 result.reason());
}

v1::AcknowledgeAlertsResponse AlertCentre::acknowledge(
    const Caller& caller, const v1::AcknowledgeAlertsRequest& request) {
  return state_->acknowledge(caller, request);
}

}  // namespace plumbline::server
