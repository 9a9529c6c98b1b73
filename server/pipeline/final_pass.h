#pragma once

#include <span>

#include "ingest/archive/archive.h"
#include "plumbline/v1/event.pb.h"
#include "server/config/building_file.h"
#include "server/pipeline/stiffness.h"

namespace plumbline::server {

struct FinalResult {
  v1::Event event;
  v1::History history;
};

// For an event that has not ended, as far as it could reach.
ingest::TimeWindow window_of(const v1::Event& event);

inline bool overlap(ingest::TimeWindow first, ingest::TimeWindow second) {
  return first.from_ns < second.to_ns && second.from_ns < first.to_ns;
}

// Assesses an event that has ended again, with hindsight, from its raw samples in any order. Its
// surveyed drift stays, and counts. Throws std::invalid_argument when there are no samples.
FinalResult final_pass(const BuildingFile& building, v1::Event event,
                       std::span<const ingest::SampleBlock> blocks);

}  // namespace plumbline::server
