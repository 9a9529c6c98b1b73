#pragma once

#include <chrono>
#include <cstdint>

#include "base/time.h"

// SEED dates a sample by its year and its day in that year.
namespace plumbline::ingest {

inline constexpr TimeNs kDayNs = 86'400 * kSecondNs;

struct OrdinalDate {
  int year = 1970;
  int day = 1;
};

// The greatest multiple of `step` that is not after `time`, also before 1970.
inline TimeNs floor_to(TimeNs time, TimeNs step) {
  const TimeNs over = time % step;
  return time - (over < 0 ? over + step : over);
}

inline TimeNs midnight_of(OrdinalDate date) {
  const std::chrono::sys_days new_year = std::chrono::year(date.year) / 1 / 1;
  return (new_year.time_since_epoch().count() + date.day - 1) * kDayNs;
}

inline OrdinalDate date_of(TimeNs time) {
  const std::chrono::sys_days day{std::chrono::days(floor_to(time, kDayNs) / kDayNs)};
  const auto year = static_cast<int>(std::chrono::year_month_day(day).year());
  return {year, static_cast<int>((time - midnight_of({year, 1})) / kDayNs) + 1};
}

}  // namespace plumbline::ingest
