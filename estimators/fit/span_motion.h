#pragma once

#include <vector>

#include "estimators/drift/measured_motion.h"
#include "estimators/fit/model_search.h"

namespace plumbline::estimators {

// The sensors' displacements, freed of what the fitted buildings show to be tilt or a gain error.
struct SpanMotion {
  MeasuredMotion measured;
  std::vector<double> gain_errors;  // By measured level, from the ground.
  AxisRecord corrected;
};

SpanMotion span_motion(const AxisSetup& setup, const AxisRecord& record,
                       const StructuralModel& model, const Excitation& excitation,
                       const SearchResult& fit);

// A series at the excitation's steps, at each of `count` samples. It is zero outside the steps.
std::vector<double> at_samples(const Excitation& excitation, std::span<const double> steps,
                               std::size_t count, double sample_rate_hz);

}  // namespace plumbline::estimators
