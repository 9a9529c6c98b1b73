#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace plumbline::inline base {

// Nanoseconds since 1970-01-01T00:00:00Z without leap seconds, or a span of them.
using TimeNs = std::int64_t;

inline constexpr TimeNs kSecondNs = 1'000'000'000;

inline TimeNs to_ns(double seconds) {
  return std::llround(seconds * kSecondNs);
}

inline double to_seconds(TimeNs span) {
  return static_cast<double>(span) / kSecondNs;
}

// From `from_ns` up to, but without, `to_ns`.
struct TimeWindow {
  TimeNs from_ns = 0;
  TimeNs to_ns = 0;
};

inline bool overlap(TimeWindow first, TimeWindow second) {
  return first.from_ns < second.to_ns && second.from_ns < first.to_ns;
}

// Nothing for a date or time of day that does not exist, or a year outside 1678 to 2261.
std::optional<TimeNs> utc_time(int year, int month, int day, int hour = 0, int minute = 0,
                               double second = 0);

// ISO 8601, such as 2026-03-01T04:05:06.25Z or 2026-03-01 05:05:06+01:00. No zone means UTC.
std::optional<TimeNs> parse_time(std::string_view text);

// 2026-03-01T04:05:06Z, with a fraction only where there is one.
std::string format_time(TimeNs time);

// 20260301T040506Z, for ids.
std::string compact_time(TimeNs time);

}  // namespace plumbline::inline base
