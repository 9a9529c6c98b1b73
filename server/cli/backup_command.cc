#include "server/cli/backup_options.h"

namespace plumbline::server {

Command backup_command() {
  return with_backup_options(
      {.name = "backup",
       .summary =
           "Copy the results, the events' waveforms and the state of a server, running or not",
       .example = "plumbline backup /mnt/backups/2026-03-01 --data-dir data"},
      "The folder to create", back_up);
}

}  // namespace plumbline::server
