#pragma once

#include "plumbline/v1/assessment.pb.h"
#include "server/loss/building_loss.h"

namespace plumbline::server {

// Gives an assessment the loss of the estimate behind it. Where the drift is a lower bound, so is
// the cost.
inline void add_loss(const BuildingFile& building, const estimators::BuildingEstimate& estimate,
                     v1::Assessment& assessment) {
  v1::LossEstimate& loss = *assessment.mutable_loss() = estimate_loss(building, estimate);
  if (assessment.lower_bound()) loss.set_lower_bound(true);
}

}  // namespace plumbline::server
