#pragma once

#include <optional>

#include "plumbline/v1/alert.pb.h"

namespace plumbline::server {

// What a node's alert becomes when it hears how another node has it, or nothing when that is no
// news. `own` is null for an unknown id. Two nodes that hear of each other's arrive at the same
// revision, which is as grave as either and has the acknowledgements of both.
std::optional<v1::Alert> merged(const v1::Alert* own, const v1::Alert& other);

}  // namespace plumbline::server
