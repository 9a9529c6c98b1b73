#pragma once

#include <array>
#include <span>
#include <vector>

namespace plumbline::estimators {

// One exact step of q'' + 2 zeta omega q' + omega^2 q = -a, for the state (q, q'):
//   next = transition * state + from_start * a(start) + from_end * a(end)
// with `a` linear over the step. For an `a` held over the step, add the two. Needs zeta < 1.
struct OscillatorStep {
  OscillatorStep(double frequency_hz, double damping_ratio, double step_s);

  std::array<double, 2> advance(const std::array<double, 2>& state, double start,
                                double end) const {
    return {transition[0][0] * state[0] + transition[0][1] * state[1] + from_start[0] * start +
                from_end[0] * end,
            transition[1][0] * state[0] + transition[1][1] * state[1] + from_start[1] * start +
                from_end[1] * end};
  }

  std::array<std::array<double, 2>, 2> transition{};
  std::array<double, 2> from_start{};
  std::array<double, 2> from_end{};
};

// omega^2 times the peak displacement of an oscillator at each period.
std::vector<double> pseudo_acceleration_spectrum(std::span<const double> ground_acceleration,
                                                 double sample_rate_hz,
                                                 std::span<const double> periods_s,
                                                 double damping_ratio);

}  // namespace plumbline::estimators
