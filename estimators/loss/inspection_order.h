#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "estimators/loss/inventory.h"
#include "estimators/loss/loss_model.h"

namespace plumbline::estimators {

struct LikelyDamage {
  std::size_t group = 0;
  double probability = 0;        // Of any damage, to the nearest 0.01.
  std::size_t damage_state = 0;  // The most probable one, from 1.
};

// The groups with a chance of damage, the most probable first. Rounding makes those that are all
// but certain equal, and of equals the one expected furthest through its limit states comes first.
std::vector<LikelyDamage> inspection_order(const Inventory& inventory,
                                           std::span<const GroupLoss> groups);

}  // namespace plumbline::estimators
