#include "server/alerts/alert_merging.h"

#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <tuple>

#include "proto/messages.h"
#include "server/alerts/alert_rules.h"
#include "server/alerts/escalation.h"

namespace plumbline::server {
namespace {

// A fault comes and goes. What happened to a building only gets graver, and then final.
auto progress(const v1::Alert& alert) {
  const bool lasts = !is_fault(alert);
  return std::tuple(lasts ? alert.severity() : v1::SEVERITY_UNSPECIFIED,
                    lasts && alert.final_estimate(), alert.revision(),
                    to_time_ns(alert.update_time()), alert.idempotency_key());
}

bool is_same(const v1::Acknowledgement& first, const v1::Acknowledgement& second) {
  return first.name() == second.name() && to_time_ns(first.time()) == to_time_ns(second.time());
}

bool knows_of(const v1::Alert& alert, const v1::Acknowledgement& acknowledgement) {
  return is_same(alert.acknowledgement(), acknowledgement) ||
         std::ranges::any_of(alert.earlier_acknowledgements(), [&](const auto& earlier) {
           return is_same(earlier, acknowledgement);
         });
}

void take_acknowledgements(const v1::Alert& from, v1::Alert& alert) {
  auto others = from.earlier_acknowledgements();
  if (const v1::Acknowledgement& latest = from.acknowledgement(); from.has_acknowledgement()) {
    const bool still_holds =
        latest.severity() >= alert.severity() &&
        (!is_fault(alert) || to_time_ns(latest.time()) >= to_time_ns(alert.raise_time()));
    if (still_holds && !alert.has_acknowledgement() && !knows_of(alert, latest)) {
      *alert.mutable_acknowledgement() = latest;
      plan_escalations(alert, {});
    }
    *others.Add() = latest;
  }
  auto& lapsed = *alert.mutable_earlier_acknowledgements();
  for (const v1::Acknowledgement& other : others) {
    if (!knows_of(alert, other)) *lapsed.Add() = other;
  }
  std::stable_sort(lapsed.pointer_begin(), lapsed.pointer_end(),
                   [](const auto* first, const auto* second) {
                     return to_time_ns(first->time()) < to_time_ns(second->time());
                   });
  lapsed.DeleteSubrange(0, std::max(lapsed.size() - kEarlierAcknowledgementsKept, 0));
}

// Of two copies of the same message, either may have been delivered.
void take_deliveries(const v1::Alert& from, v1::Alert& alert) {
  for (v1::Delivery& delivery : *alert.mutable_deliveries()) {
    const auto other = std::ranges::find(from.deliveries(), delivery.route(), &v1::Delivery::route);
    if (other == from.deliveries().end() || delivery.state() == v1::DELIVERY_STATE_DELIVERED) {
      continue;
    }
    const bool is_delivered = other->state() == v1::DELIVERY_STATE_DELIVERED;
    if (!is_delivered && to_time_ns(other->attempt_time()) <= to_time_ns(delivery.attempt_time())) {
      continue;
    }
    *delivery.mutable_attempt_time() = other->attempt_time();
    delivery.set_error(other->error());
    delivery.set_failed_attempts(other->failed_attempts());
    if (is_delivered) {
      delivery.set_state(v1::DELIVERY_STATE_DELIVERED);
      delivery.set_delivered_revision(delivery.revision());
    } else if (from.revision() == alert.revision()) {
      delivery.set_delivered_revision(
          std::max(delivery.delivered_revision(), other->delivered_revision()));
    }
  }
}

void renumber(std::uint32_t revision, v1::Alert& alert) {
  for (v1::Delivery& delivery : *alert.mutable_deliveries()) {
    if (delivery.revision() == alert.revision()) delivery.set_revision(revision);
    if (delivery.delivered_revision() == alert.revision())
      delivery.set_delivered_revision(revision);
  }
  alert.set_revision(revision);
}

}  // namespace

std::optional<v1::Alert> merged(const v1::Alert* own, const v1::Alert& other) {
  if (own == nullptr) return other;
  const bool is_other_ahead = progress(other) > progress(*own);
  const v1::Alert& behind = is_other_ahead ? *own : other;
  v1::Alert alert = is_other_ahead ? other : *own;
  if (alert.idempotency_key() == behind.idempotency_key()) {
    take_deliveries(behind, alert);
  } else if (alert.revision() <= behind.revision()) {
    renumber(behind.revision() + 1, alert);
  }
  take_acknowledgements(behind, alert);
  alert.set_sequence(own->sequence());
  if (google::protobuf::util::MessageDifferencer::Equivalent(alert, *own)) return std::nullopt;
  return alert;
}

}  // namespace plumbline::server
