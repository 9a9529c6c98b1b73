#pragma once

#include <array>

namespace plumbline::inline base {

// What files and messages call the two horizontal axes, in the estimators' order.
inline constexpr std::array<const char*, 2> kAxisNames = {"x", "y"};

}  // namespace plumbline::inline base
