#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "estimators/drift/estimate.h"
#include "estimators/structure/building_model.h"

namespace plumbline::estimators {

// How dual-kalman's final pass gets displacement from acceleration.
enum class DisplacementRoute { kButterworth, kTikhonov };

struct DriftOptions {
  Method method = Method::kAuto;
  std::uint64_t seed = 1;
  double sample_rate_hz = 100;
  int threads = 1;  // Never changes a result.
  DisplacementRoute displacement_route = DisplacementRoute::kButterworth;
  // Particle filters: how many, and of what size. Each method has its own defaults.
  std::optional<int> filters;
  std::optional<int> particles;
  // By axis and story, what earlier events left of the stiffness. Empty for an undamaged building.
  std::array<std::vector<Band>, kAxisCount> initial_stiffness_ratio;
};

}  // namespace plumbline::estimators
