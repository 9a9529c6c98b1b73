#pragma once

namespace plumbline::estimators {

// What the fast path adds to an elastic reading, in logarithms. With y the share of yielding, g how
// far the story is from any sensor (0 to 1) and e the elastic deviation:
//
//   raise = y (yield_raise + g gathering_raise)
//   deviation = hypot(elastic_scale e, y (yield_deviation + g gathering_deviation))
struct Allowance {
  double yield_raise = 0;
  double gathering_raise = 0;
  double elastic_scale = 1;
  double yield_deviation = 0;
  double gathering_deviation = 0;
};

extern const Allowance kAllowance;

}  // namespace plumbline::estimators
