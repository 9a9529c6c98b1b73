#pragma once

#include <optional>
#include <string>

#include "base/caller.h"
#include "plumbline/v1/alert_service.pb.h"
#include "server/alerts/ledger.h"

// The API's questions to a ledger. What is wrong with a request is thrown as an ApiError.

namespace plumbline::server {

// Alerts about the server are only for callers that may see every building.
bool shown_to(const Caller& caller, const std::string& building_filter, const v1::Alert& alert);

v1::ListAlertsResponse list_alerts(const Ledger& ledger, const Caller& caller,
                                   const v1::ListAlertsRequest& request);

// The alert with the acknowledgement, still to be stamped. Nothing when it already has this very
// one, as when a request is repeated.
std::optional<v1::Alert> acknowledged(const Ledger& ledger, const Caller& caller,
                                      const v1::AcknowledgeAlertRequest& request,
                                      const google::protobuf::Timestamp& now);

}  // namespace plumbline::server
