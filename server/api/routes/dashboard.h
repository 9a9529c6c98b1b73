#pragma once

namespace plumbline::server {

class Api;

// Serves the dashboard at "/", from files that are built into the program.
void add_dashboard(Api& api);

}  // namespace plumbline::server
