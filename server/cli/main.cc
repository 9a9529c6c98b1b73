#include "server/cli/command.h"
#include "server/log/log.h"

int main(int count, char** arguments) {
  namespace server = plumbline::server;
  server::start_log();
  return static_cast<int>(server::run_command_line(count, arguments, server::all_commands()));
}
