#pragma once

#include <optional>

#include "estimators/degradation/marginal_particle.h"
#include "estimators/drift/adaptive/adaptive_kalman.h"

namespace plumbline::estimators {

// Puts `marginal-particle` and `adaptive-kalman` to work on whichever sensors the record has.
//
// With the ground measured, the particles serve. Without it, or from when its sensor fails, the
// filter bank does; and if two levels remain, the stories above the lowest are a building of their
// own whose base is measured, and get particles again.
class EventInference {
 public:
  struct Effort {
    std::optional<double> fit;  // 1 for a full search; nothing to keep the last fit.
    int particles = 0;
    bool history = false;
  };

  // The setup's method is one of those two or kAuto.
  explicit EventInference(const AxisSetup& setup);

  // Nothing if no model explains the record. It may have grown since the last call.
  std::optional<Findings> infer(const AxisRecord& raw, const Effort& effort);

 private:
  std::optional<Findings> from_working_sensors(const AxisRecord& record, const Effort& effort);
  Findings without_ground(const AxisRecord& record, const Effort& effort);

  AxisSetup setup_;
  AxisSetup groundless_;  // The levels that the filter bank uses.
  std::optional<MarginalParticles> from_ground_;
  std::optional<AdaptiveKalman> bank_;
  std::optional<MarginalParticles> from_lowest_level_;
};

// With the model's error, and the stiffness that earlier events left.
AxisEstimate estimate_of(const AxisSetup& setup, const Findings& findings, int draws);

}  // namespace plumbline::estimators
