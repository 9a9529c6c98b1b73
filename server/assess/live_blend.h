#pragma once

#include "estimators/drift/estimate.h"
#include "plumbline/v1/event.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Brings the deep path's estimate into a provisional event and the fast estimate behind it. Its
// stiffness and period always count. Its drift replaces the fast path's when it has kept up, unless
// that would soften a verdict while the building still shakes.
void blend(const estimators::BuildingEstimate& deep, const BuildingFile& building,
           estimators::BuildingEstimate& fast, v1::Event& event);

}  // namespace plumbline::server
