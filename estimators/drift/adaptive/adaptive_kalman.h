#pragma once

#include "estimators/drift/adaptive/filter_bank.h"
#include "estimators/drift/posterior.h"

namespace plumbline::estimators {

// The method `adaptive-kalman` over a whole record, for sensors on any levels with the ground
// unknown. A first pass of the filter bank scores every period in every block; histories of the
// period are then drawn backwards from the end; and a second pass takes each history's peaks from
// the buildings that it visits.
class AdaptiveKalman {
 public:
  explicit AdaptiveKalman(const AxisSetup& setup);

  // Each call starts afresh; only the filters' gains are kept.
  Findings findings(const AxisRecord& record, int particles, bool with_history);

 private:
  AxisSetup setup_;
  FilterBank bank_;
};

}  // namespace plumbline::estimators
