#pragma once

#include <functional>
#include <string>

#include "plumbline/v1/building.pb.h"
#include "server/cli/client.h"

namespace plumbline::server {

struct LiveViewOptions {
  std::string building;  // Empty for all.
  bool json = false;
  // Gets each event that became final while we watched; the view ends when it returns true.
  std::function<bool(const v1::Event&)> is_last;
  // Called once the server has answered.
  std::function<void()> connected;
};

// Prints drift by story once a second while a building shakes, each alert, and each final result.
void show_live(const Client& client, const LiveViewOptions& options);

}  // namespace plumbline::server
