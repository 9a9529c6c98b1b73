#pragma once

#include "server/cli/command.h"

namespace plumbline::server {

// `plumbline survey simulate`.
Command survey_simulator();

}  // namespace plumbline::server
