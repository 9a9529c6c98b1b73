// Models a node's alert centre, with its one route and its exchange through the database.

#include <algorithm>
#include <ranges>

#include "proto/messages.h"
#include "server/alerts/acknowledging.h"
#include "server/alerts/alert_rules.h"
#include "tests/server/fault_simulation/simulated_node.h"

namespace plumbline::tests {

server::AlertStandby::Time SimulatedNode::backup_time() const {
  return server::AlertStandby::Time(std::chrono::nanoseconds(cluster_.now_ns));
}

server::AlertPart SimulatedNode::part() const {
  if (plan_.duty == server::Duty::kAway) return server::AlertPart::kShows;
  const bool has_just_woken = seconds_between(woke_ns_, cluster_.now_ns) < 3;  // As in PauseWatch.
  return plan_.duty == server::Duty::kLeads && !has_just_woken ? server::AlertPart::kSends
                                                               : server::AlertPart::kStandsBy;
}

void SimulatedNode::report(const v1::Alert& finding) {
  if (machine_.disk.has_crashed()) return;
  cluster_.on_finding(machine_.name, finding);
  const v1::Alert tidy = server::tidied(finding);
  if (!backup_.holds_back(tidy, backup_time())) revise(tidy);
}

// The route asks for no all clears.
void SimulatedNode::revise(const v1::Alert& finding) {
  if (server::is_all_clear(finding)) return;
  if (auto next = server::revised(ledger_.find(finding.id()), finding)) publish(*std::move(next));
}

void SimulatedNode::publish(v1::Alert next) {
  server::stamp(next, ledger_.find(next.id()), to_timestamp(now().wall_ns), {});
  retry_ns_.erase(next.id());
  ledger_.add(std::move(next), routes_);
}

void SimulatedNode::back_up() {
  if (cluster_.one_in(2)) write_alert_log();
  if (cluster_.sabotage == Sabotage::kNoAlertStandby) return;
  const server::AlertStandby::Due due = backup_.take_due(routes_, backup_time());
  for (const server::AlertPointer& alert : due.queued) retry_ns_.erase(alert->id());
  for (const v1::Alert& finding : due.findings) revise(finding);
}

void SimulatedNode::write_alert_log() {
  if (machine_.disk.has_crashed()) return;
  std::ranges::move(ledger_.take_unwritten(false).entries, std::back_inserter(machine_.alert_log));
}

bool SimulatedNode::sync() {
  write_alert_log();
  return SimulatedServer::sync();
}

void SimulatedNode::share_alert(const v1::Alert& alert) {
  unshared_alerts_[alert.id()] = alert;
  untold_alerts_[alert.id()] = {alert, cluster_.now_ns};
}

// As AlertRelay.
void SimulatedNode::relay_alerts(const Machine& other) {
  constexpr double kKeptForS = 15;
  pause(kRelay, 0.2);
  if (planned_with_database_.value_or(true) || cluster_.sabotage == Sabotage::kNoAlertSharing) {
    std::erase_if(untold_alerts_, [&](const auto& each) {
      return seconds_between(each.second.second, cluster_.now_ns) > kKeptForS;
    });
    return;
  }
  for (const auto& [id, untold] : std::exchange(untold_alerts_, {})) {
    if (can_reach(other)) other.node->backup_.hear(untold.first, backup_time());
  }
}

void SimulatedNode::hear_alerts() {
  for (auto row = cluster_.alerts.upper_bound(alert_cursor_); row != cluster_.alerts.end(); ++row) {
    alert_cursor_ = row->first;
    backup_.hear(row->second.second, backup_time());
  }
}

void SimulatedNode::exchange_alerts() {
  const Call call = call_database(kAlerts, 3);
  if (call == Call::kFailed) has_heard_all_ = false;
  if (call != Call::kAnswered || cluster_.sabotage == Sabotage::kNoAlertSharing) return;
  if (!std::exchange(has_heard_all_, true)) {
    alert_cursor_ = 0;
    hear_alerts();
    for (const auto& [sequence, alert] : ledger_.by_sequence()) {
      const auto has_key = [key = alert->idempotency_key()](const auto& row) {
        return row.second.second.idempotency_key() == key;
      };
      if (std::ranges::none_of(cluster_.alerts, has_key))
        unshared_alerts_.try_emplace(alert->id(), *alert);
    }
  }
  for (const auto& [id, alert] : unshared_alerts_) {
    std::erase_if(cluster_.alerts, [&, &own_id = id](const auto& row) {
      return row.second.first == machine_.name && row.second.second.id() == own_id;
    });
    cluster_.alerts[++cluster_.changes] = {machine_.name, alert};
  }
  if (!unshared_alerts_.empty() && cluster_.is_answer_lost()) {
    has_heard_all_ = false;
    return;
  }
  unshared_alerts_.clear();
  hear_alerts();
}

// Each alert's revisions leave in order. The webhook has one at once, and answers a turn later.
void SimulatedNode::deliver() {
  for (const auto& [revision, error] : std::exchange(attempts_, {})) {
    ledger_.record_attempt(kRoute, *revision, error, to_timestamp(now().wall_ns));
    if (!error.empty()) retry_ns_[revision->id()] = cluster_.now_ns + kSecondNs / 2;
  }
  std::string previous;
  for (const server::AlertPointer& revision : ledger_.queues()[kRoute].all()) {
    if (std::exchange(previous, revision->id()) == revision->id() ||
        cluster_.now_ns < retry_ns_[revision->id()]) {
      continue;
    }
    if (machine_.reaches_webhook) {
      cluster_.webhook.push_back(*revision);
      log_info("{} delivers {} #{} {:.6}: {}", machine_.name, revision->id(), revision->revision(),
               revision->idempotency_key(), revision->summary());
    }
    attempts_.push_back(
        {revision, machine_.reaches_webhook && !cluster_.is_answer_lost() ? "" : "no answer"});
  }
}

std::optional<std::string> SimulatedNode::acknowledge(const std::string& person) {
  exchange_alerts();
  const auto taken = server::make_acknowledgement({}, person, "", to_timestamp(now().wall_ns));
  for (const auto& [sequence, alert] : ledger_.by_sequence() | std::views::reverse) {
    if (!server::is_open_alert(*alert)) continue;
    std::string id = alert->id();
    publish(server::decide_acknowledgement(alert.get(), {}, taken).revision.value());
    write_alert_log();
    exchange_alerts();
    return id;
  }
  return std::nullopt;
}

}  // namespace plumbline::tests
