#pragma once

#include <optional>

#include "server/config/building_file.h"
#include "server/config/toml_table.h"

namespace plumbline::server {

// Reads the [[sensor]] sections of a building file into the model's sensors and the conditioning's
// channels. The stories and the plan must have been read.
void read_sensors(const TomlTable& root, std::optional<ingest::TimeNs> time_ns,
                  BuildingFile& building);

}  // namespace plumbline::server
