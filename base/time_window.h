#pragma once

#include <algorithm>
#include <limits>

#include "base/time.h"

// Arithmetic on windows of time.
namespace plumbline::inline base {

inline constexpr TimeWindow kAllTime = {std::numeric_limits<TimeNs>::min(),
                                        std::numeric_limits<TimeNs>::max()};

// Times may lie centuries apart, which a difference in nanoseconds cannot hold.
inline double seconds_between(TimeNs from_ns, TimeNs to_ns) {
  return to_seconds(to_ns) - to_seconds(from_ns);
}

// Not above zero for an empty window.
inline double length_s(TimeWindow window) {
  return seconds_between(window.from_ns, window.to_ns);
}

// Empty where they do not overlap.
inline TimeWindow intersection(TimeWindow first, TimeWindow second) {
  return {std::max(first.from_ns, second.from_ns), std::min(first.to_ns, second.to_ns)};
}

inline TimeWindow moved(TimeWindow window, TimeNs later_ns) {
  return {window.from_ns + later_ns, window.to_ns + later_ns};
}

inline TimeWindow widened(TimeWindow window, TimeNs margin_ns) {
  return {window.from_ns - margin_ns, window.to_ns + margin_ns};
}

}  // namespace plumbline::inline base
