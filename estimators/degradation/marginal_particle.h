#pragma once

#include <memory>
#include <optional>

#include "estimators/degradation/hysteretic_fit.h"  // Programs for release 0.1 may count on it.
#include "estimators/drift/posterior.h"

// The method `marginal-particle`, for a sensor at the ground and any above it. Only the building is
// sampled: each particle is a building of a StructuralModel, and an observer inside it follows the
// motion. The particles are drawn afresh from a fit to the whole record so far, so they cannot
// collapse as a resampled population does.

namespace plumbline::estimators {

class StructuralModel;
struct SearchResult;

class MarginalParticles {
 public:
  // The setup has a sensor at the ground.
  explicit MarginalParticles(const AxisSetup& setup);

  // Fits the buildings to the record with the given effort, 1 being a full search, and runs
  // particles through it. Without an effort the last fit serves, though the record has grown.
  // Gives nothing if no building could be fitted.
  std::optional<Findings> findings(const AxisRecord& record, std::optional<double> effort,
                                   int particles, bool with_history);

 private:
  AxisSetup setup_;
  std::shared_ptr<const StructuralModel> model_;
  std::shared_ptr<const SearchResult> fit_;
};

}  // namespace plumbline::estimators
