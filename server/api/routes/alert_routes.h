#pragma once

#include "server/alerts/alert_centre.h"
#include "server/api/api.h"

namespace plumbline::server {

void add_alert_routes(AlertCentre& alerts, Api& api);

}  // namespace plumbline::server
