#include "server/cluster/redundancy.h"

#include <fmt/core.h>

#include "server/alerts/alert_sharing.h"
#include "server/monitor/findings.h"

namespace plumbline::server {
namespace {

// A node that is restarted is back by then, and the second of a new cluster has been started.
constexpr double kPatienceS = 5;
constexpr double kPatienceAtStartS = 30;

std::string describe_unprotected(const Plan& plan) {
  const std::vector<std::string> ids = plan.unprotected();
  if (ids.empty()) return "";
  if (ids.size() == 1) return fmt::format("No second node is ready to run {}. ", ids[0]);
  return fmt::format("No second node is ready to run {} and {} more. ", ids[0], ids.size() - 1);
}

}  // namespace

std::optional<v1::Alert> RedundancyWatch::update(
    const Plan& plan, const std::function<bool(const std::string&)>& can_reach, double now_s) {
  std::string cause;
  for (const Member& member : plan.members) {
    if (member.name == node_ || member.draining) continue;
    if (plan.database_up && !member.is_live()) {
      cause += fmt::format("Node {} has stopped, hangs or is cut off. ", member.name);
    } else if (!can_reach(member.name)) {
      cause += fmt::format("Node {} cannot reach node {} at {}. ", node_, member.name,
                           member.report->address);
    }
  }
  if (plan.database_up) cause += describe_unprotected(plan);
  const bool speaks = plan.is_spokesman(node_);
  const std::string topic(kRedundancyAlert.substr(kRedundancyAlert.find('-') + 1));
  if (cause.empty()) {
    lacking_since_s_.reset();
    if (!plan.database_up) return std::nullopt;
    has_been_whole_ = true;
    return speaks ? std::optional(system_finding(topic, std::nullopt)) : std::nullopt;
  }
  if (!lacking_since_s_) lacking_since_s_ = now_s;
  if (!speaks || now_s - *lacking_since_s_ < (has_been_whole_ ? kPatienceS : kPatienceAtStartS)) {
    return std::nullopt;
  }
  cause.pop_back();
  return system_finding(topic, cause);
}

}  // namespace plumbline::server
