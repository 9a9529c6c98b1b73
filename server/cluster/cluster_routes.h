#pragma once

#include <functional>
#include <string>

#include "server/api/api.h"
#include "server/cluster/current_plan.h"

namespace plumbline::server {

class AlertCentre;

// What the calls of the cluster service need of this node.
struct ClusterAccess {
  std::string node;
  std::string database_url;
  const CurrentPlan* plan = nullptr;  // Null on a single server.
  AlertCentre* alerts = nullptr;
  std::function<void()> await_new_plan;
};

void add_cluster_routes(const ClusterAccess& access, Api& api);

}  // namespace plumbline::server
