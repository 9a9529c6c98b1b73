#pragma once

#include <cstddef>
#include <vector>

namespace plumbline::ingest {

// The even sampling that lies behind a column of rounded times.
struct TimeGrid {
  double sample_rate_hz = 0;
  std::vector<std::size_t> run_ends;  // One past the last row of each run without a gap.
  bool even = true;                   // False if a time is more than half a step off the grid.
};

// `times_s` has two values or more, and rises.
TimeGrid fit_time_grid(const std::vector<double>& times_s);

}  // namespace plumbline::ingest
