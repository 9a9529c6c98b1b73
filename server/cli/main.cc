#include "base/log.h"
#include "server/cli/command.h"

int main(int count, char** arguments) {
  namespace server = plumbline::server;
  plumbline::start_log();
  return static_cast<int>(server::run_command_line(count, arguments, server::all_commands()));
}
