#pragma once

#include <string>

#include "plumbline/state/checkpoint.pb.h"
#include "server/monitor/step.h"

namespace plumbline::server {

// Makes the saved state and the doubts of `start` from a checkpoint of version 0.1.0. `start` must
// have what the archive holds.
void take_checkpoint(const std::string& id, const state::Checkpoint& checkpoint, Start& start);

}  // namespace plumbline::server
