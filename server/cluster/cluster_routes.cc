#include "server/cluster/cluster_routes.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/spelling.h"
#include "db/cluster_tables.h"
#include "plumbline/v1/alert.pb.h"
#include "plumbline/v1/cluster_service.pb.h"
#include "server/alerts/alert_centre.h"
#include "server/api/routes/routes.h"

namespace plumbline::server {
namespace {

std::shared_ptr<const Plan> plan_of(const ClusterAccess& access) {
  if (access.plan != nullptr) return access.plan->get();
  throw ApiError(ErrorCode::kFailedPrecondition,
                 "this server runs alone; a node of a cluster is started with --node NAME");
}

v1::ClusterStatus describe(const Caller& caller, const ClusterAccess& access) {
  const std::shared_ptr<const Plan> plan = plan_of(access);
  v1::ClusterStatus status;
  status.set_node(access.node);
  status.set_database_up(plan->database_up);
  for (const Member& member : plan->members) {
    v1::ClusterNode& node = *status.add_nodes();
    node.set_name(member.name);
    node.set_address(member.report->address);
    node.set_version(member.report->version);
    node.set_alive(member.is_live());
    node.set_draining(member.draining);
    for (const auto& [building, claim] : member.report->claims) {
      if (!member.is_live() || !caller.may_see(building)) continue;
      node.set_building_count(node.building_count() + (claim.runs ? 1 : 0));
      node.set_leading_count(node.leading_count() + (claim.leads ? 1 : 0));
    }
  }
  for (const auto& [id, building] : plan->buildings) {
    if (!building.has_file || !caller.may_see(id)) continue;
    v1::BuildingNodes& nodes = *status.add_buildings();
    nodes.set_building(id);
    nodes.set_leader(building.leader);
    nodes.mutable_nodes()->Add(building.ready.begin(), building.ready.end());
  }
  return status;
}

const Member& find_member(const Plan& plan, const std::string& name) {
  const auto found = std::ranges::find(plan.members, name, &Member::name);
  if (found != plan.members.end()) return *found;
  std::vector<std::string_view> known;
  known.reserve(plan.members.size());
  for (const Member& member : plan.members) known.emplace_back(member.name);
  throw ApiError(ErrorCode::kNotFound, fmt::format(R"(the cluster has no node "{:.80}"; {})", name,
                                                   suggest(name, known)));
}

void drain(const Plan& plan, const Member& member, db::ClusterTables& tables) {
  if (std::ranges::none_of(plan.members, [&](const Member& other) {
        return other.name != member.name && other.is_live() && !other.draining;
      })) {
    throw ApiError(ErrorCode::kFailedPrecondition,
                   "no other node could take its buildings; start or resume one first");
  }
  tables.set_draining(member.name, true);
}

void remove(const Member& member, db::ClusterTables& tables, AlertCentre& alerts) {
  if (member.is_live()) {
    throw ApiError(ErrorCode::kFailedPrecondition, "that node still runs; drain it, then stop it");
  }
  tables.remove(member.name);
  alerts.clear_standing(
      [&](const v1::Alert& alert) { return alert.id().ends_with(node_suffix(member.name)); },
      "The node has been removed.");
}

}  // namespace

void add_cluster_routes(const ClusterAccess& access, Api& api) {
  const std::string service = "plumbline.v1.ClusterService.";
  api.add_unary<v1::GetClusterRequest>(
      {service + "GetCluster", Role::kRead, "GET /cluster"},
      [access](const Caller& caller, const auto& /*request*/) { return describe(caller, access); });
  const auto add = [&](const char* rpc, const std::string& verb, const auto& change) {
    api.add_unary<v1::NodeRequest>(
        {service + rpc, Role::kOperate, "POST /cluster/nodes/{node}/" + verb},
        [access, change](const Caller& caller, const v1::NodeRequest& request) {
          const std::shared_ptr<const Plan> plan = plan_of(access);
          if (caller.buildings) {
            throw ApiError(ErrorCode::kPermissionDenied, "that needs access to every building");
          }
          db::ClusterTables tables(access.database_url, access.node, std::chrono::seconds(5));
          reading([&] { change(*plan, find_member(*plan, request.node()), tables); });
          access.await_new_plan();
          return describe(caller, access);
        });
  };
  add("DrainNode", "drain", drain);
  add("ResumeNode", "resume",
      [](const Plan& /*plan*/, const Member& member, db::ClusterTables& tables) {
        tables.set_draining(member.name, false);
      });
  add("RemoveNode", "remove",
      [alerts = access.alerts](const Plan& /*plan*/, const Member& member,
                               db::ClusterTables& tables) { remove(member, tables, *alerts); });
}

}  // namespace plumbline::server
