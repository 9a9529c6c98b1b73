#pragma once

#include "plumbline/v1/building.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Throws std::invalid_argument, naming the file, for a building that its method cannot serve.
v1::Building to_message(const BuildingFile& building);

}  // namespace plumbline::server
