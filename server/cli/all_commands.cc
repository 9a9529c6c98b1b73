#include "server/cli/command.h"

namespace plumbline::server {

#define PLUMBLINE_COMMAND(name) Command name();
#include "commands.inc"
#undef PLUMBLINE_COMMAND

std::vector<Command> all_commands() {
#define PLUMBLINE_COMMAND(name) name(),
  return {
#include "commands.inc"  // NOLINT(readability-duplicate-include)
  };
#undef PLUMBLINE_COMMAND
}

}  // namespace plumbline::server
