#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "db/store_settings.h"
#include "ingest/sources/source_settings.h"
#include "server/alerts/alert_settings.h"
#include "server/api/api_settings.h"
#include "server/cluster/cluster_settings.h"

namespace plumbline::server {

struct ServerSettings {
  std::filesystem::path data_dir;
  std::vector<std::filesystem::path> buildings;  // Files, or folders of them.
  db::StoreSettings database;                    // Without its folder.
  double retention_days = 30;
  // Longer than a quiet channel takes to fill a miniSEED record of 512 bytes at 50 Hz or more.
  double stale_after_s = 30;
  double behind_after_s = 60;
  std::optional<int> shards;
  std::optional<int> deep_threads;
  ClusterSettings cluster;
  ApiSettings api;
  AlertSettings alerts;
  ingest::SourceSettings sources;
};

// Throws std::invalid_argument with the file, the line and a remedy.
ServerSettings read_server_file(const std::filesystem::path& path);

// The building files, with each folder replaced by its *.toml files.
std::vector<std::filesystem::path> building_files(const ServerSettings& settings);

}  // namespace plumbline::server
