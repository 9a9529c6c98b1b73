#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "estimators/loss/inventory.h"

// A generic inventory from FEMA's Hazus earthquake model, version 5.1, in the story-by-story form
// that the NHERI SimCenter's Damage and Loss Model Library gives it.

namespace plumbline::estimators {

std::vector<std::string_view> hazus_structural_types();  // "W1", "C1", ...
std::vector<std::string_view> hazus_code_levels();       // "high", "moderate", "low", "pre".
std::vector<std::string_view> hazus_occupancies();       // "RES4", "COM4", ...

// Places in those lists.
struct HazusClass {
  std::size_t structural_type = 0;
  std::size_t code_level = 0;
  std::size_t occupancy = 0;
};

// The structure and the two kinds of nonstructural parts, with an equal share in each story. Throws
// std::invalid_argument for a type that no moderate or high code allows.
Inventory hazus_inventory(const HazusClass& building, int stories, double replacement_cost);

}  // namespace plumbline::estimators
