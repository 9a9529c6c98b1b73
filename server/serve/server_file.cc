#include "server/serve/server_file.h"

#include <algorithm>

#include "base/secret.h"
#include "base/text_file.h"
#include "base/toml_limits.h"
#include "base/toml_table.h"
#include "server/serve/source_settings.h"

namespace plumbline::server {
namespace {

db::StoreSettings read_database(const TomlTable& table) {
  refuse_inline_secret(table, "reader_password");
  table.allow_only({"url", "url_file", "url_env", "health_retention_days", "reader_port",
                    "reader_password_file", "reader_password_env"});
  db::StoreSettings settings;
  const std::optional<Secret> url = read_secret(table, "url");
  if (url && table.has("url")) table.fail("url", "give only one of url, url_file and url_env");
  settings.url = url ? url->reveal() : table.text("url").value_or("");
  settings.health_retention_days =
      table.integer("health_retention_days", {1, 36'500}).value_or(settings.health_retention_days);
  settings.reader_port = table.integer("reader_port", {1, 65'535}).value_or(0);
  settings.reader_password = read_secret(table, "reader_password").value_or(Secret()).reveal();
  if (settings.reader_port != 0 && settings.reader_password.empty()) {
    table.fail("reader_port", "reader_port needs reader_password_file or reader_password_env");
  }
  return settings;
}

}  // namespace

ServerSettings read_server_file(const std::filesystem::path& path) {
  const TomlTable root = TomlTable::parse(read_text(path, kLargestTomlBytes), path);
  root.allow_only({"data_dir", "buildings", "database", "retention_days", "stale_after_s",
                   "behind_after_s", "shards", "deep_threads", "api", "alerts", "seedlink",
                   "miniseed_tcp", "raspberry_shake", "cluster"});
  ServerSettings settings;
  settings.data_dir = root.path("data_dir").value_or("");
  for (const std::string& name : root.texts("buildings")) {
    settings.buildings.push_back(path.parent_path() / name);
  }
  if (const auto table = root.table("database")) settings.database = read_database(*table);
  settings.retention_days =
      root.number("retention_days", {1, 36'500}).value_or(settings.retention_days);
  settings.stale_after_s = root.number("stale_after_s", {1, 3600}).value_or(settings.stale_after_s);
  settings.behind_after_s =
      root.number("behind_after_s", {5, 86'400}).value_or(settings.behind_after_s);
  settings.shards = root.integer("shards", {1, 256});
  settings.deep_threads = root.integer("deep_threads", {1, 256});
  if (const auto table = root.table("cluster")) settings.cluster = read_cluster_settings(*table);
  if (const auto table = root.table("api")) settings.api = read_api_settings(*table);
  if (const auto table = root.table("alerts")) settings.alerts = read_alert_settings(*table);
  settings.sources = read_source_settings(root);
  return settings;
}

std::vector<std::filesystem::path> building_files(const ServerSettings& settings) {
  std::vector<std::filesystem::path> files;
  for (const std::filesystem::path& path : settings.buildings) {
    if (!std::filesystem::is_directory(path)) {
      files.push_back(path);
      continue;
    }
    for (const auto& entry : std::filesystem::directory_iterator(path)) {
      const bool hidden = entry.path().filename().string().starts_with('.');
      if (entry.path().extension() == ".toml" && !hidden) files.push_back(entry.path());
    }
  }
  if (files.empty() && !settings.buildings.empty()) {
    throw std::invalid_argument(settings.buildings.front().string() +
                                " holds no *.toml file; put a building file there");
  }
  std::ranges::sort(files);
  return files;
}

}  // namespace plumbline::server
