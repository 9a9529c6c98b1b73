#include "server/alerts/alert_standby.h"

#include <algorithm>

#include "server/alerts/alert_merging.h"
#include "server/alerts/alert_rules.h"

namespace plumbline::server {
namespace {

bool is_final(const v1::Alert& finding) {
  return finding.change() == v1::ALERT_CHANGE_FINAL;
}

// A building's faults, and a live verdict that a gap leaves unknown. On a node that has just come
// back, the silence or the gap is its own, and the leader has the samples.
bool is_for_leader_alone(const v1::Alert& finding) {
  const bool is_of_a_gap =
      finding.kind() == v1::ALERT_KIND_UNKNOWN_VERDICT && finding.lower_bound();
  return finding.change() == v1::ALERT_CHANGE_RAISED && !finding.building().empty() &&
         (is_fault(finding) || is_of_a_gap);
}

}  // namespace

bool AlertStandby::holds_back(const v1::Alert& finding, Time now) {
  const bool leads = part_in_(finding) == AlertPart::kSends;
  if (leads && !held_.contains(finding.id())) return false;
  std::vector<Held>& held = held_[finding.id()];
  // A newer result, or the end or return of a fault, leaves nothing of the older one to say.
  std::erase_if(held, [&](const Held& each) {
    return is_fault(finding)
               ? each.finding.change() != finding.change()
               : is_final(finding) && (is_final(each.finding) || is_for_leader_alone(each.finding));
  });
  // A node that has just taken the lead must not let a final estimate overtake the live one.
  const bool sends = leads && (!is_final(finding) || held.empty());
  const auto says_as_much = [&](const Held& each) {
    return each.finding.change() == finding.change() &&
           each.finding.severity() >= finding.severity();
  };
  // A final estimate raises nothing, but its alarm may be on its way from the other node.
  if (!sends && std::ranges::none_of(held, says_as_much) &&
      (is_final(finding) || revised(ledger_.find(finding.id()), finding))) {
    held.push_back({finding, now + kPatience});
  }
  return !sends;
}

AlertPointer AlertStandby::hear(const v1::Alert& other, Time now) {
  std::optional<v1::Alert> next = merged(ledger_.find(other.id()), other);
  AlertPointer alert = next ? ledger_.adopt(*std::move(next)) : nullptr;
  // Also without news: this node may have been restarted while it waited.
  if (const v1::Alert* current = ledger_.find(other.id())) await_delivery(*current, now);
  return alert;
}

void AlertStandby::await_delivery(const v1::Alert& alert, Time now) {
  const std::vector<v1::Delivery> undelivered = ledger_.left_to_others(alert);
  if (undelivered.empty()) {
    awaited_.erase(alert.id());
    return;
  }
  // A newer revision does not put off one that is still undelivered.
  Awaited& awaited = awaited_[alert.id()];
  if (std::ranges::none_of(undelivered, [&](const v1::Delivery& delivery) {
        return delivery.delivered_revision() < awaited.revision;
      })) {
    awaited = {alert.revision(), now + kPatience};
  }
}

AlertStandby::Due AlertStandby::take_due(const std::vector<AlertRoute>& routes, Time now) {
  Due due;
  for (auto& [id, held] : held_) {
    for (; !held.empty() && held.front().due <= now; held.erase(held.begin())) {
      if (const v1::Alert& first = held.front().finding;
          is_for_leader_alone(first) && part_in_(first) != AlertPart::kSends) {
        continue;
      }
      const v1::Alert& finding = due.findings.emplace_back(std::move(held.front().finding));
      // The other node has had its time since this one found the same.
      const v1::Alert* alert = ledger_.find(id);
      const auto awaited = awaited_.find(id);
      if (alert != nullptr && awaited != awaited_.end() &&
          alert->severity() <= finding.severity() && alert->final_estimate() == is_final(finding)) {
        awaited->second.due = now;
      }
    }
  }
  std::erase_if(held_, [](const auto& each) { return each.second.empty(); });
  for (auto each = awaited_.begin(); each != awaited_.end();) {
    auto& [id, awaited] = *each;
    const v1::Alert* alert = ledger_.find(id);
    if (alert != nullptr && awaited.due <= now && part_in_(*alert) == AlertPart::kShows) {
      awaited.due = now + kPatience;  // The building may yet come to this node.
    }
    if (alert != nullptr && awaited.due > now) {
      ++each;
      continue;
    }
    if (AlertPointer queued = ledger_.take_over(id, routes))
      due.queued.push_back(std::move(queued));
    each = awaited_.erase(each);
  }
  return due;
}

}  // namespace plumbline::server
