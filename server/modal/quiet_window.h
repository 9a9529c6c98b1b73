#pragma once

#include <optional>
#include <span>

#include "estimators/modal/building_modes.h"
#include "ingest/archive/archive.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// The modes in one window of a building's raw samples. Nothing where it lacks too many of them, or
// holds a burst of shaking: a building is softer while it shakes.
std::optional<estimators::BuildingModes> identify_if_quiet(
    const BuildingFile& building, std::span<const ingest::SampleBlock> blocks, TimeWindow window);

}  // namespace plumbline::server
