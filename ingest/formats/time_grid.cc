#include "ingest/formats/time_grid.h"

#include <algorithm>
#include <cmath>

namespace plumbline::ingest {
namespace {

double median_step_s(const std::vector<double>& times_s) {
  constexpr std::size_t kMostSteps = 10'001;
  const std::size_t stride = times_s.size() / kMostSteps + 1;
  std::vector<double> steps;
  for (std::size_t row = 1; row < times_s.size(); row += stride) {
    steps.push_back(times_s[row] - times_s[row - 1]);
  }
  const auto middle = steps.begin() + (steps.size() - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

std::vector<std::size_t> find_run_ends(const std::vector<double>& times_s, double longest_step_s) {
  std::vector<std::size_t> ends;
  for (std::size_t row = 1; row < times_s.size(); ++row) {
    if (times_s[row] - times_s[row - 1] > longest_step_s) ends.push_back(row);
  }
  ends.push_back(times_s.size());
  return ends;
}

double largest_departure_s(const std::vector<double>& times_s, const std::vector<std::size_t>& ends,
                           double step_s) {
  double largest = 0;
  std::size_t first = 0;
  for (const std::size_t end : ends) {
    for (std::size_t row = first; row < end; ++row) {
      largest = std::max(largest, std::abs(times_s[row] - times_s[first] - (row - first) * step_s));
    }
    first = end;
  }
  return largest;
}

}  // namespace

TimeGrid fit_time_grid(const std::vector<double>& times_s) {
  const double median_s = median_step_s(times_s);
  TimeGrid grid{.run_ends = find_run_ends(times_s, 1.6 * median_s)};
  // Long steps in more than a few rows are coarse rounding or uneven sampling, not gaps.
  if (grid.run_ends.size() > 4 + times_s.size() / 50) {
    grid.run_ends = find_run_ends(times_s, 5 * median_s);
  }
  double span_s = 0;
  std::size_t first = 0;
  for (const std::size_t end : grid.run_ends) {
    span_s += times_s[end - 1] - times_s[first];
    first = end;
  }
  const double step_s = span_s / (times_s.size() - grid.run_ends.size());
  const double departure_s = largest_departure_s(times_s, grid.run_ends, step_s);
  // Times rounded to the median step are up to that far apart from an even grid through the ends.
  grid.even = departure_s <= 0.5 * step_s || (departure_s <= median_s && median_s < 0.9 * step_s);
  grid.sample_rate_hz = 1 / step_s;

  // A round rate or step is the true one if it fits the times about as well.
  for (const double rate : {std::round(1 / step_s), 1e4 / std::round(step_s * 1e4)}) {
    if (rate > 0 && std::isfinite(rate) &&
        largest_departure_s(times_s, grid.run_ends, 1 / rate) <= departure_s + 0.1 * step_s) {
      grid.sample_rate_hz = rate;
      break;
    }
  }
  return grid;
}

}  // namespace plumbline::ingest
