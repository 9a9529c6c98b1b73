#pragma once

#include "plumbline/v1/assessment.pb.h"
#include "server/assess/building_loss.h"

namespace plumbline::server {

// Makes an assessment's loss as doubtful as its drift. Call it again after casting a new doubt.
void qualify_loss(v1::Assessment& assessment);

// Gives an assessment the loss of the estimate behind it, and of its surveyed drift.
void add_loss(const BuildingFile& building, const estimators::BuildingEstimate& estimate,
              v1::Assessment& assessment);

}  // namespace plumbline::server
