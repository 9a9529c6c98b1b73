#pragma once

#include <optional>
#include <string>

#include "db/store.h"
#include "server/api/api.h"
#include "server/api/authenticator.h"
#include "server/cluster/current_plan.h"
#include "server/cluster/peers.h"

namespace plumbline::server {

// Makes the routes that need a building's state or samples pass their calls on to its leader, or to
// the next node that runs it. The others need only the database, and are answered anywhere.
void forward_to_leaders(const std::string& node, const CurrentPlan& plan, const Peers& peers,
                        const db::Store& store, Api& api);

// Who another node is calling for. Nothing for a call that does not claim to be a node's. Throws
// ApiError for a wrong secret.
std::optional<Caller> identify_node(const Credentials& credentials, const std::string& secret);

}  // namespace plumbline::server
