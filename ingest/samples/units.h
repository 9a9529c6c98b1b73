#pragma once

#include <optional>
#include <string_view>

namespace plumbline::ingest {

inline constexpr double kStandardGravityMPerS2 = 9.80665;

// How many m/s2 one of the named unit is, for the spellings in use ("g", "gal", "M/S**2",
// "cm/s^2", ...). Whole names are compared, so a velocity gives nothing.
std::optional<double> acceleration_unit(std::string_view name);

enum class Quantity { kAcceleration, kVelocity, kDisplacement, kCounts };

struct Unit {
  Quantity quantity = Quantity::kAcceleration;
  double to_si = 1;  // To m/s2, m/s or m; 1 for counts.
};

// Any unit of motion, or counts, so that a message can say what a channel is instead.
std::optional<Unit> parse_unit(std::string_view name);

// "acceleration", "velocity", "displacement" or "counts".
std::string_view quantity_name(Quantity quantity);

}  // namespace plumbline::ingest
