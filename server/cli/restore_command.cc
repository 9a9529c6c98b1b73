#include "server/cli/backup_options.h"

namespace plumbline::server {

Command restore_command() {
  return with_backup_options(
      {.name = "restore",
       .summary = "Fill a new data folder and its database from a backup",
       .example = "plumbline restore /mnt/backups/2026-03-01 --data-dir data"},
      "A folder that `plumbline backup` wrote", restore);
}

}  // namespace plumbline::server
