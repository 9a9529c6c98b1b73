#pragma once

#include <optional>
#include <string_view>

namespace plumbline::ingest {

inline constexpr double kStandardGravityMPerS2 = 9.80665;

// How many m/s2 one of the named unit is, for the spellings in use ("g", "gal", "M/S**2",
// "cm/s^2", ...). Whole names are compared, so a velocity gives nothing.
std::optional<double> acceleration_unit(std::string_view name);

}  // namespace plumbline::ingest
