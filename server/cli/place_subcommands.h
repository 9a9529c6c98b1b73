#pragma once

#include "server/cli/command.h"

// The subcommands of `plumbline place` that have a file of their own.

namespace plumbline::server {

Command place_locate();
Command place_simulate();
Command place_beam();

}  // namespace plumbline::server
