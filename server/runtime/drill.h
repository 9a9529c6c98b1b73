#pragma once

#include <memory>
#include <optional>

#include "plumbline/v1/event.pb.h"
#include "server/building/building_file.h"
#include "server/runtime/services.h"

namespace plumbline::server {

// Sends a simulated earthquake through a pipeline of its own to the real alerts and the database,
// marked as an exercise. Without a peak ground acceleration it is made strong enough to pass the
// critical limit. Returns its final event.
v1::Event run_drill(const std::shared_ptr<const BuildingFile>& building,
                    std::optional<double> pga_m_per_s2, Services& services);

}  // namespace plumbline::server
