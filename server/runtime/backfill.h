#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "ingest/archive/archive.h"
#include "plumbline/v1/event.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Passes on a building's archived samples as a live stream would have brought them. It stops early
// at ten minutes without any.
void replay_archive(const ingest::Archive& archive, const std::string& building, TimeWindow window,
                    const std::function<void(const std::vector<ingest::SampleBlock>&)>& take);

// The provisional events that the archive shows around samples which came too late for the fast
// path, as when a digitizer fills in an outage. It looks no further than `limit_ns`.
std::vector<v1::Event> find_events(const ingest::Archive& archive,
                                   const std::shared_ptr<const BuildingFile>& building,
                                   TimeWindow late, TimeNs limit_ns);

// Widens `known` to take in `found`, if that is shaking which it does not cover.
void widen(v1::Event& known, const v1::Event& found);

}  // namespace plumbline::server
