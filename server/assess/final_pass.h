#pragma once

#include <span>

#include "ingest/archive/archive.h"
#include "plumbline/v1/event.pb.h"
#include "server/assess/stiffness.h"
#include "server/building/building_file.h"

namespace plumbline::server {

struct FinalResult {
  v1::Event event;
  v1::History history;
  google::protobuf::RepeatedPtrField<v1::AxisDraws> draws;  // What the verdict and loss rest on.
};

// The event's samples. If it has not ended, the window reaches as far as any event could last.
TimeWindow window_of(const v1::Event& event);

// Assesses an event that has ended again, with hindsight, from its raw samples in any order. Its
// surveyed drift stays, and counts. Throws std::invalid_argument when there are no samples.
FinalResult final_pass(const BuildingFile& building, v1::Event event,
                       std::span<const ingest::SampleBlock> blocks);

}  // namespace plumbline::server
