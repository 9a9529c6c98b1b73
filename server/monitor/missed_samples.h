#pragma once

#include "server/monitor/building_state.h"

// Which samples one node of a cluster fetches from another. Only the archive's first layer counts:
// the others hold what a wrong clock has sent, and each node numbers them for itself.

namespace plumbline::server {

// Whether its own live stream is bringing samples.
bool has_live_samples(const BuildingState& state, ingest::Now now);

// What this node holds, and all that its own live stream has yet to bring.
ingest::SampleSpans held_or_expected(const BuildingState& state, ingest::Now now);

// What this node holds of every event and of the last minutes, less what the asking node holds.
ingest::SampleSpans worth_fetching(const BuildingState& state, ingest::Now now,
                                   const ingest::SampleSpans& held);

}  // namespace plumbline::server
