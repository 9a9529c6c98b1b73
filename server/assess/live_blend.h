#pragma once

#include "estimators/drift/estimate.h"
#include "plumbline/v1/event.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Merges the deep estimate into the fast one, and judges the provisional event again. The deep
// stiffness and period are always taken. The deep drift is taken if it is up to date or gives a
// worse verdict, but never if it would lower a verdict while the building still shakes.
void blend(const estimators::BuildingEstimate& deep, const BuildingFile& building,
           estimators::BuildingEstimate& fast, v1::Event& event);

// Drops the draws that neither blend() nor the building's cost will read. They are two thirds of an
// estimate, which is held and copied for each building that shakes.
void keep_draws_to_blend(const BuildingFile& building, estimators::BuildingEstimate& estimate);

}  // namespace plumbline::server
