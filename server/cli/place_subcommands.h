#pragma once

#include "server/cli/command.h"
#include "server/placement/mavlink.h"

// The subcommands of `plumbline place` that have a file of their own.

namespace plumbline::server {

std::vector<Option> options_for(MavlinkArguments& mavlink);

Command place_locate();
Command place_simulate();
Command place_beam();

}  // namespace plumbline::server
