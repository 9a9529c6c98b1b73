#pragma once

#include <string>

#include "server/cli/command.h"
#include "server/data_folder/backup.h"

namespace plumbline::server {

// Gives `command` the options that backup and restore share, and has it run `action`.
Command with_backup_options(Command command, const std::string& backup_help,
                            v1::BackupSummary (*action)(const BackupPlaces&));

}  // namespace plumbline::server
