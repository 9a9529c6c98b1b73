#include "server/cli/backup_options.h"

#include <iostream>
#include <memory>

#include "proto/messages.h"
#include "server/cli/progress_bar.h"
#include "server/serve/server_file.h"

namespace plumbline::server {
namespace {

struct Arguments {
  std::string backup;
  std::string config;
  std::string data_dir;
  std::string database;
  bool json = false;
};

BackupPlaces places_from(const Arguments& arguments) {
  BackupPlaces places{arguments.backup, arguments.data_dir, arguments.database};
  if (!arguments.config.empty()) {
    const ServerSettings settings = read_server_file(arguments.config);
    places = {arguments.backup,
              arguments.data_dir.empty() ? settings.data_dir.string() : arguments.data_dir,
              arguments.database.empty() ? settings.database.url : arguments.database};
  }
  if (places.backup.empty()) throw std::invalid_argument("name the backup's folder");
  if (places.data_dir.empty()) {
    throw std::invalid_argument("name a data folder: --data-dir DIR, or data_dir in --config");
  }
  return places;
}

}  // namespace

Command with_backup_options(Command command, const std::string& backup_help,
                            v1::BackupSummary (*action)(const BackupPlaces&)) {
  const auto arguments = std::make_shared<Arguments>();
  command.options = {
      {"BACKUP", &arguments->backup, backup_help, true},
      {"--config", &arguments->config, "The server's TOML file, for the next two"},
      {"--data-dir", &arguments->data_dir, "The server's data folder"},
      {"--database", &arguments->database, "The server's PostgreSQL URL, if it uses one"},
      {"--json", &arguments->json, "Print the summary as JSON"}};
  command.run = [arguments, action] {
    ProgressBar progress("Copying");
    const v1::BackupSummary summary = action(places_from(*arguments));
    progress.finish();
    std::cout << (arguments->json ? to_json(summary) : describe(summary));
  };
  return command;
}

}  // namespace plumbline::server
