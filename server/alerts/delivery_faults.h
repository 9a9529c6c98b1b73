#pragma once

#include <filesystem>
#include <vector>

#include "server/alerts/ledger.h"

// The system alerts that say that alerts themselves may not get through.

namespace plumbline::server {

// What follows a damaged entry of the log was set aside unread, undelivered alerts included.
v1::Alert damage_finding(const std::filesystem::path& log_path);

bool is_route_fault(const v1::Alert& alert);

// A fault ends only when nothing waits for its route, since a restart forgets failed attempts.
// `suffix` ends the ids of this node's own alerts, and is left off those of the findings.
std::vector<v1::Alert> route_findings(Ledger& ledger, const std::vector<AlertRoute>& routes,
                                      const std::string& suffix = {});

// A route's fault is not raised on what fails at the same address: itself, and the other recipients
// behind a dead mail server. Later revisions go to those that were told.
std::vector<AlertRoute> routes_to_tell(const v1::Alert& fault, Ledger& ledger,
                                       const std::vector<AlertRoute>& routes);

}  // namespace plumbline::server
