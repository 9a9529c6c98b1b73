#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "db/spool/limits.h"

namespace plumbline::db {

struct StoreSettings {
  std::filesystem::path data_dir;
  std::string url;  // Empty for a private cluster in the data folder.
  // Called on the store's thread when storing begins to fail or fails in a new way, and with
  // nothing when it recovers. It may be called before Store's constructor returns.
  std::function<void(const std::optional<std::string>& failure)> health_changed;

  int health_retention_days = 30;
  // Opens a private cluster's views to Grafana on this loopback port, with this password.
  int reader_port = 0;
  std::string reader_password;
  // How long the database may take over one request before it counts as down.
  std::chrono::milliseconds patience = std::chrono::seconds(15);
  SpoolLimits spool;
};

}  // namespace plumbline::db
