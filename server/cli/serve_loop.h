#pragma once

#include <functional>

#include "server/serve/server.h"

namespace plumbline::server {

struct ServeHooks {
  std::function<ServerSettings()> settings;  // Asked at the start, and again at each SIGHUP.
  std::function<void(const Server&)> started;
  std::function<void()> stopping;
  std::function<void()> stopped;
};

// Runs a server until SIGINT or SIGTERM, then ends the process. Call it before starting any thread.
// Throws when the server cannot start.
[[noreturn]] void serve_until_signal(const ServeHooks& hooks);

}  // namespace plumbline::server
