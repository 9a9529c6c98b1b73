#include "server/alerts/ledger.h"

#include <algorithm>
#include <utility>

#include "proto/messages.h"
#include "server/alerts/alert_rules.h"
#include "server/alerts/escalation.h"

namespace plumbline::server {
namespace {

using Kind = LedgerEntry::Kind;

// While the disk hangs. Beyond these, the whole ledger is written once it returns.
constexpr std::size_t kMostUnwritten = 20'000;

v1::Delivery& delivery_of(v1::Alert& alert, const std::string& route) {
  for (v1::Delivery& delivery : *alert.mutable_deliveries()) {
    if (delivery.route() == route) return delivery;
  }
  v1::Delivery& added = *alert.add_deliveries();
  added.set_route(route);
  return added;
}

bool is_pending(const v1::Delivery& delivery) {
  return delivery.state() == v1::DELIVERY_STATE_PENDING;
}

AlertPointer share(v1::Alert alert) {
  return std::make_shared<const v1::Alert>(std::move(alert));
}

// It follows from the rest, so it is also right for alerts that were stored without it.
AlertPointer with_alarms_marked(const AlertPointer& alert) {
  const std::uint32_t alarm = alarm_revision(*alert);
  const auto has_alarm = [&](const v1::Delivery& one) { return one.delivered_revision() >= alarm; };
  if (std::ranges::equal(alert->deliveries(), alert->deliveries(), {}, has_alarm,
                         &v1::Delivery::alarm_delivered)) {
    return alert;
  }
  v1::Alert marked = *alert;
  for (v1::Delivery& one : *marked.mutable_deliveries()) one.set_alarm_delivered(has_alarm(one));
  return share(std::move(marked));
}

AlertPointer without_deliveries(v1::Alert alert) {
  alert.clear_deliveries();
  return share(std::move(alert));
}

v1::Alert dequeued(const std::string& id, std::uint32_t revision, const v1::Delivery& delivery) {
  v1::Alert entry;
  entry.set_id(id);
  entry.set_revision(revision);
  *entry.add_deliveries() = delivery;
  return entry;
}

}  // namespace

void Ledger::apply(const LedgerEntry& entry) {
  const v1::Alert& alert = *entry.alert;
  switch (entry.kind) {
    case Kind::kRevision: {
      put(entry.alert);
      const AlertPointer sent = without_deliveries(alert);
      for (const v1::Delivery& one : alert.deliveries()) {
        if (is_pending(one) && one.revision() == alert.revision()) queues_[one.route()].push(sent);
      }
      forget_oldest();
      break;
    }
    case Kind::kDequeued:
      for (const v1::Delivery& one : alert.deliveries()) {
        // An older revision that arrived after this one would mislead.
        const bool delivered = one.delivered_revision() == alert.revision();
        queues_[one.route()].remove(alert.id(), delivered ? 0 : alert.revision(), alert.revision());
        put_delivery(alert.id(), one);
      }
      break;
    case Kind::kStanding:
      put(entry.alert);
      break;
    case Kind::kQueued:
      queues_[entry.route].push(entry.alert);
      break;
    case Kind::kForgotten:
      forgotten_sequence_ = alert.sequence();
      break;
  }
}

Ledger::Unwritten Ledger::take_unwritten(bool whole) {
  Unwritten taken = std::exchange(unwritten_, {});
  if (!whole && !taken.whole) return taken;
  v1::Alert forgotten;
  forgotten.set_sequence(forgotten_sequence_);
  taken = {.entries = {{Kind::kForgotten, share(std::move(forgotten))}}, .whole = true};
  for (const auto& [sequence, alert] : by_sequence_)
    taken.entries.push_back({Kind::kStanding, alert});
  for (const auto& [route, queue] : queues_) {
    for (AlertPointer& revision : queue.all()) {
      taken.entries.push_back({Kind::kQueued, std::move(revision), route});
    }
  }
  return taken;
}

AlertPointer Ledger::add(v1::Alert revision, const std::vector<AlertRoute>& routes) {
  const std::uint64_t sequence = last_sequence_ + 1;
  revision.set_sequence(sequence);
  for (const AlertRoute& route : routes) {
    if (!carries(route, revision)) continue;
    v1::Delivery& pending = delivery_of(revision, route.name);
    pending.set_state(v1::DELIVERY_STATE_PENDING);
    pending.set_revision(revision.revision());
  }
  record(Kind::kRevision, std::move(revision));
  AlertPointer added = by_sequence_.at(sequence);
  changed_(*added);
  for (auto& [route, queue] : queues_) {
    if (queue.size() <= limits_.queued_by_route) continue;
    if (const AlertPointer least = queue.least_needed())
      abandon(route, *least, "the outbox was full");
  }
  return added;
}

bool Ledger::record_attempt(const std::string& route, const v1::Alert& revision,
                            const std::string& error, const google::protobuf::Timestamp& now) {
  if (!queues_[route].holds(revision.id(), revision.revision())) return false;
  v1::Delivery state = delivery(route, revision.id());
  const bool new_error = state.error() != error;
  *state.mutable_attempt_time() = now;
  state.set_error(error);
  if (error.empty()) {
    state.set_failed_attempts(0);
    state.set_delivered_revision(revision.revision());
    if (revision.revision() == state.revision()) state.set_state(v1::DELIVERY_STATE_DELIVERED);
    leave_queue(revision, state);
    return true;
  }
  state.set_failed_attempts(state.failed_attempts() + 1);
  queues_[route].failed(revision.id(), revision.revision(), std::chrono::steady_clock::now());
  put_delivery(revision.id(), state);
  if (const v1::Alert* alert = find(revision.id()); alert != nullptr && new_error) changed_(*alert);
  return true;
}

void Ledger::abandon(const std::string& route, const v1::Alert& revision,
                     const std::string& reason) {
  v1::Delivery state = delivery(route, revision.id());
  state.set_error(reason);
  if (revision.revision() == state.revision()) state.set_state(v1::DELIVERY_STATE_ABANDONED);
  ++abandoned_[route];
  leave_queue(revision, state);
}

void Ledger::explain(const std::string& route, const std::string& id, const std::string& reason) {
  v1::Delivery state = delivery(route, id);
  state.set_error(reason);
  put_delivery(id, state);
}

AlertPointer Ledger::adopt(v1::Alert alert) {
  const v1::Alert* own = find(alert.id());
  if (own == nullptr && by_sequence_.size() >= limits_.alerts && !is_open_alert(alert) &&
      to_time_ns(alert.update_time()) < to_time_ns(by_sequence_.begin()->second->update_time())) {
    return nullptr;
  }
  const bool is_same_revision = own != nullptr && own->revision() == alert.revision() &&
                                own->has_acknowledgement() == alert.has_acknowledgement();
  const std::uint64_t sequence = is_same_revision ? own->sequence() : last_sequence_ + 1;
  alert.set_sequence(sequence);
  for (const v1::Delivery& one : alert.deliveries()) {
    if (own == nullptr || one.state() != v1::DELIVERY_STATE_DELIVERED) continue;
    record(Kind::kDequeued, dequeued(alert.id(), one.delivered_revision(), one));
  }
  record(Kind::kStanding, std::move(alert));
  AlertPointer adopted = by_sequence_.at(sequence);
  forget_oldest();
  return adopted;
}

std::vector<v1::Delivery> Ledger::left_to_others(const v1::Alert& alert) const {
  std::vector<v1::Delivery> left;
  std::ranges::copy_if(alert.deliveries(), std::back_inserter(left), [&](const auto& one) {
    const auto queue = queues_.find(one.route());
    return is_pending(one) &&
           (queue == queues_.end() || !queue->second.holds(alert.id(), one.revision()));
  });
  return left;
}

AlertPointer Ledger::take_over(const std::string& id, const std::vector<AlertRoute>& routes) {
  if (find(id) == nullptr) return nullptr;
  v1::Alert alert = *find(id);
  bool has_queued = false;
  for (const v1::Delivery& one : left_to_others(alert)) {
    if (std::ranges::count(routes, one.route(), &AlertRoute::name) == 0) continue;
    delivery_of(alert, one.route()).set_revision(alert.revision());
    if (queues_[one.route()].holds(id, alert.revision())) continue;
    record(Kind::kQueued, *without_deliveries(alert), one.route());
    has_queued = true;
  }
  if (!has_queued) return nullptr;
  record(Kind::kStanding, alert);
  return by_sequence_.at(alert.sequence());
}

void Ledger::skip_to(std::uint64_t sequence) {
  last_sequence_ = std::max(last_sequence_, sequence);
}

const v1::Alert* Ledger::find(const std::string& id) const {
  const auto found = sequences_.find(id);
  return found == sequences_.end() ? nullptr : by_sequence_.at(found->second).get();
}

std::uint32_t Ledger::delivered_revision(const std::string& route, const std::string& id) const {
  return delivery(route, id).delivered_revision();
}

std::uint64_t Ledger::abandoned(const std::string& route) const {
  const auto found = abandoned_.find(route);
  return found == abandoned_.end() ? 0 : found->second;
}

void Ledger::record(Kind kind, v1::Alert alert, const std::string& route) {
  const LedgerEntry entry{kind, share(std::move(alert)), route};
  apply(entry);
  if (unwritten_.entries.size() >= kMostUnwritten) unwritten_ = {.whole = true};
  unwritten_.entries.push_back(entry);
}

void Ledger::put(const AlertPointer& alert) {
  by_sequence_.erase(std::exchange(sequences_[alert->id()], alert->sequence()));
  by_sequence_[alert->sequence()] = with_alarms_marked(alert);
  skip_to(alert->sequence());
}

void Ledger::put_delivery(const std::string& id, const v1::Delivery& delivery) {
  const v1::Alert* current = find(id);
  if (current == nullptr) return;
  v1::Alert alert = *current;
  delivery_of(alert, delivery.route()) = delivery;
  put(share(std::move(alert)));
}

v1::Delivery Ledger::delivery(const std::string& route, const std::string& id) const {
  if (const v1::Alert* alert = find(id)) {
    const auto found = std::ranges::find(alert->deliveries(), route, &v1::Delivery::route);
    if (found != alert->deliveries().end()) return *found;
  }
  v1::Delivery none;
  none.set_route(route);
  return none;
}

void Ledger::leave_queue(const v1::Alert& revision, const v1::Delivery& delivery) {
  // The queue may hold the only copy of the revision.
  const v1::Alert entry = dequeued(revision.id(), revision.revision(), delivery);
  record(Kind::kDequeued, entry);
  if (const v1::Alert* alert = find(entry.id())) changed_(*alert);
}

void Ledger::forget_oldest() {
  auto oldest = by_sequence_.begin();
  while (by_sequence_.size() > limits_.alerts && oldest->first != last_sequence_) {
    const v1::Alert& alert = *oldest->second;
    if (is_standing_fault(alert) || awaits_escalation(alert) ||
        std::ranges::any_of(alert.deliveries(), is_pending)) {
      ++oldest;
      continue;
    }
    forgotten_sequence_ = std::max(forgotten_sequence_, oldest->first);
    sequences_.erase(alert.id());
    oldest = by_sequence_.erase(oldest);
  }
}

}  // namespace plumbline::server
