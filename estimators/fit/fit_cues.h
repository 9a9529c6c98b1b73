#pragma once

#include "estimators/fit/replay.h"
#include "estimators/fit/span_motion.h"

namespace plumbline::estimators {

// What a fit tells the corrections. The replay's accelerations must still be the model's own.
Cues fit_cues(const AxisSetup& setup, const AxisRecord& record, const SearchResult& fit,
              const SpanMotion& spans, const ReplayedTrials& replay);

}  // namespace plumbline::estimators
