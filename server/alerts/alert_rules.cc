#include "server/alerts/alert_rules.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ranges>

#include "base/digest.h"
#include "proto/messages.h"
#include "server/alerts/encoding.h"
#include "server/alerts/wording.h"

namespace plumbline::server {
namespace {

constexpr int kEarlierRevisionsKept = 20;
constexpr std::size_t kKeyDigits = 32;
constexpr std::size_t kLongestDetail = 1000;  // Bytes.

// Moves the acknowledgement of `before`, if it has one, into the history of `alert`.
void let_acknowledgement_lapse(const v1::Alert& before, v1::Alert& alert) {
  auto history = before.earlier_acknowledgements();
  if (before.has_acknowledgement()) {
    if (history.size() >= kEarlierAcknowledgementsKept) history.DeleteSubrange(0, 1);
    v1::Acknowledgement& lapsed = *history.Add() = before.acknowledgement();
    lapsed.set_severity(before.severity());
  }
  *alert.mutable_earlier_acknowledgements() = std::move(history);
  alert.clear_acknowledgement();
}

// What the finding leaves out stays as it was.
v1::Alert with_cause(v1::Alert alert, const v1::Alert& finding) {
  *alert.mutable_time() = finding.time();
  if (!finding.building_name().empty()) alert.set_building_name(finding.building_name());
  if (!finding.event().empty()) alert.set_event(finding.event());
  if (finding.has_place()) *alert.mutable_place() = finding.place();
  if (!finding.detail().empty()) alert.set_detail(finding.detail());
  if (finding.has_drift()) {
    *alert.mutable_drift() = finding.drift();
    alert.set_lower_bound(finding.lower_bound());
  }
  if (finding.has_equipment()) {
    *alert.mutable_equipment() = finding.equipment();
    alert.set_lower_bound(finding.lower_bound());
  }
  if (finding.severity() > alert.severity() && finding.change() != v1::ALERT_CHANGE_CLEARED) {
    let_acknowledgement_lapse(alert, alert);
    alert.set_severity(finding.severity());
  }
  if (!finding.what_to_do().empty() || latest_verdict(finding) == v1::VERDICT_NORMAL) {
    alert.set_what_to_do(finding.what_to_do());
  }
  alert.set_change(finding.change());
  return alert;
}

v1::Alert raised(const v1::Alert* current, const v1::Alert& finding) {
  v1::Alert alert;
  alert.set_id(finding.id());
  alert.set_kind(finding.kind());
  alert.set_building(finding.building());
  alert.set_event(finding.event());
  alert.set_channel(finding.channel());
  alert.set_exercise(finding.exercise());
  alert.set_final_estimate(finding.change() == v1::ALERT_CHANGE_FINAL);
  alert.set_cleared(is_all_clear(finding));
  if (current != nullptr) {
    let_acknowledgement_lapse(*current, alert);
    for (const v1::Delivery& delivery : current->deliveries()) {
      if (delivery.state() == v1::DELIVERY_STATE_PENDING) *alert.add_deliveries() = delivery;
    }
  }
  return with_cause(std::move(alert), finding);
}

// A second final estimate is news only if it reads differently, or links to another event.
std::optional<v1::Alert> finalised(const v1::Alert& current, const v1::Alert& finding) {
  v1::Alert next = with_cause(current, finding);
  next.set_final_estimate(true);
  // Without a drift of its own it confirms nothing: the live one stays, with no verdict.
  if (next.has_drift() && !finding.has_drift()) next.mutable_drift()->clear_verdict();
  v1::Alert before = current;
  before.set_change(v1::ALERT_CHANGE_FINAL);
  *before.mutable_time() = next.time();
  if (current.final_estimate() && headline(before) == headline(next) &&
      current.event() == next.event()) {
    return std::nullopt;
  }
  return next;
}

// From the content and not the wall clock. So the same news has the same key on two nodes, and when
// a power cut has taken a revision from the log after it was sent. A live estimate's figures and
// its revision's number depend on the moment at which the deep path answers, and are left out.
std::string key_of(const v1::Alert& revision, const std::string& line) {
  std::string news = fmt::format("{}\n{}", revision.revision(), line);
  if (revision.change() == v1::ALERT_CHANGE_FINAL) {
    auto earlier = revision.earlier() | std::views::reverse;
    const auto last = std::ranges::find(earlier, revision.change(), &v1::EarlierRevision::change);
    news = fmt::format("after {}\n{}", last != earlier.end() ? last->idempotency_key() : "", line);
  } else if (!is_fault(revision) && (revision.change() == v1::ALERT_CHANGE_RAISED ||
                                     revision.change() == v1::ALERT_CHANGE_ESCALATED)) {
    news = v1::Severity_Name(revision.severity());
  }
  return sha256(revision.id() + "\n" + news).substr(0, kKeyDigits);
}

}  // namespace

bool is_fault(const v1::Alert& alert) {
  return alert.kind() == v1::ALERT_KIND_SENSOR || alert.kind() == v1::ALERT_KIND_SYSTEM;
}

bool is_standing_fault(const v1::Alert& alert) {
  return is_fault(alert) && !alert.cleared() && !alert.exercise();
}

bool is_all_clear(const v1::Alert& alert) {
  return alert.kind() == v1::ALERT_KIND_ALL_CLEAR;
}

bool is_open_alert(const v1::Alert& alert) {
  return !alert.cleared() && !alert.has_acknowledgement();
}

bool stands_against(const v1::Alert& other, const v1::Alert& all_clear) {
  if (other.building() != all_clear.building() || other.exercise()) return false;
  return is_standing_fault(other) || is_open_alert(other) || other.event() == all_clear.event();
}

std::uint32_t alarm_revision(const v1::Alert& alert) {
  const auto first =
      std::ranges::find(alert.earlier(), alert.severity(), &v1::EarlierRevision::severity);
  return first != alert.earlier().end() ? first->revision() : alert.revision();
}

v1::Alert tidied(const v1::Alert& finding) {
  v1::Alert tidy = finding;
  tidy.set_detail(finding.detail().substr(0, kLongestDetail));
  for (std::string* text :
       {tidy.mutable_id(), tidy.mutable_building(), tidy.mutable_building_name(),
        tidy.mutable_event(), tidy.mutable_channel(), tidy.mutable_detail(),
        tidy.mutable_what_to_do()}) {
    *text = one_line(*text);
  }
  if (tidy.has_place()) tidy.mutable_place()->set_address(one_line(tidy.place().address()));
  if (tidy.has_drift()) {
    tidy.mutable_drift()->set_story_name(one_line(tidy.drift().story_name()));
    tidy.mutable_drift()->set_axis_name(one_line(tidy.drift().axis_name()));
  }
  // An assessment without a story must not read as a drift of zero.
  if (tidy.drift().story() == 0 || !std::isfinite(tidy.drift().peak_drift_ratio().value())) {
    tidy.clear_drift();
  }
  if (tidy.exercise() && !tidy.id().ends_with("-exercise")) *tidy.mutable_id() += "-exercise";
  if (tidy.change() != v1::ALERT_CHANGE_FINAL && tidy.change() != v1::ALERT_CHANGE_CLEARED) {
    tidy.set_change(v1::ALERT_CHANGE_RAISED);
    tidy.set_severity(std::max(tidy.severity(), v1::SEVERITY_WARNING));
  }
  return tidy;
}

std::optional<v1::Alert> revised(const v1::Alert* current, const v1::Alert& finding) {
  if (is_all_clear(finding)) {
    return current == nullptr ? std::optional(raised(nullptr, finding)) : std::nullopt;
  }
  if (current == nullptr || current->cleared()) {
    if (finding.change() == v1::ALERT_CHANGE_CLEARED ||
        finding.severity() == v1::SEVERITY_UNSPECIFIED) {
      return std::nullopt;
    }
    return raised(current, finding);
  }
  if (finding.change() == v1::ALERT_CHANGE_FINAL) return finalised(*current, finding);
  const bool clears = finding.change() == v1::ALERT_CHANGE_CLEARED;
  if (!clears && finding.severity() <= current->severity()) return std::nullopt;
  v1::Alert next = with_cause(*current, finding);
  if (clears) {
    next.set_cleared(true);
  } else {
    next.set_change(v1::ALERT_CHANGE_ESCALATED);
    next.set_final_estimate(false);
  }
  return next;
}

void stamp(v1::Alert& next, const v1::Alert* current, const google::protobuf::Timestamp& now,
           const AlertSettings& settings) {
  next.set_revision(current != nullptr ? current->revision() + 1 : 1);
  *next.mutable_update_time() = now;
  if (!next.has_raise_time()) {
    *next.mutable_raise_time() = now;
    next.set_intermittent(
        current != nullptr && is_fault(next) &&
        std::chrono::nanoseconds(to_time_ns(now) - to_time_ns(current->update_time())) <
            settings.clear_after);
  } else if (current != nullptr) {
    if (next.earlier_size() >= kEarlierRevisionsKept) next.mutable_earlier()->DeleteSubrange(1, 1);
    v1::EarlierRevision& earlier = *next.add_earlier();
    earlier.set_revision(current->revision());
    earlier.set_change(current->change());
    earlier.set_severity(current->severity());
    *earlier.mutable_update_time() = current->update_time();
    earlier.set_idempotency_key(current->idempotency_key());
  }
  const std::string line = headline(next);
  next.set_link(link_to(next, settings.public_url));
  next.set_summary(next.link().empty() ? line : line + " " + next.link());
  next.set_idempotency_key(key_of(next, line));
}

bool passes_filters(const AlertRoute& route, const v1::Alert& alert) {
  return (route.exercises || !alert.exercise()) &&
         (is_all_clear(alert)
              ? route.all_clear
              : (!route.critical_only || alert.severity() == v1::SEVERITY_CRITICAL) &&
                    (route.kinds.empty() || route.kinds.contains(alert.kind()))) &&
         (route.buildings.empty() || alert.building().empty() ||
          route.buildings.contains(alert.building()));
}

bool carries(const AlertRoute& route, const v1::Alert& alert) {
  const auto has_started = [&](const v1::Escalation& escalation) {
    return escalation.started() && escalation.route() == route.name;
  };
  return passes_filters(route, alert) &&
         (!route.escalate_after || std::ranges::any_of(alert.escalations(), has_started));
}

}  // namespace plumbline::server
