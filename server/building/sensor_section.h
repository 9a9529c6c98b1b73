#pragma once

#include <optional>

#include "base/toml_table.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Reads the [[sensor]] sections of a building file into the model's sensors and the conditioning's
// channels. The stories and the plan must have been read.
void read_sensors(const TomlTable& root, std::optional<TimeNs> time_ns, BuildingFile& building);

}  // namespace plumbline::server
