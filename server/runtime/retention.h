#pragma once

#include <string>

#include "base/time.h"
#include "server/runtime/services.h"

namespace plumbline::server {

// Removes a building's raw samples from before `before_ns`, except those of its events. Does
// nothing while the database, which knows the events, is out of reach.
void apply_retention(const std::string& building, TimeNs before_ns, const Services& services);

}  // namespace plumbline::server
