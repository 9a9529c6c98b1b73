#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace plumbline::ingest {

struct GapBridge {
  std::vector<double> values;
  // The standard deviation of the error in their sum, which is what an integral keeps of it.
  double sum_deviation = 0;
};

// The likeliest `count` samples between `before`, which is not empty, and the sample `after`.
//
// A straight line would cut the top off a swing, and the lost velocity integrates to drift. So an
// autoregressive model is fitted to `before` by Burg's method, run on through the gap, and
// conditioned on where the signal came out.
GapBridge bridge_gap(std::span<const double> before, std::size_t count, double after);

}  // namespace plumbline::ingest
