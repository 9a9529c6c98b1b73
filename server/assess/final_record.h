#pragma once

#include <span>

#include "base/time_window.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// What the final pass estimates from: a row for each of the model's horizontal sensors, then one
// for each vertical sensor, positive up and without gravity. NaN marks a channel that is out.
// Throws std::invalid_argument when there are no samples.
ingest::AlignedRecord final_record(const BuildingFile& building, TimeWindow window,
                                   std::span<const ingest::SampleBlock> blocks);

}  // namespace plumbline::server
