#pragma once

#include <span>
#include <vector>

// Butterworth filters by the bilinear transform, as second-order sections.

namespace plumbline::estimators {

// Added in recursive filters: a state that decays through exact zeros would turn subnormal, and
// slow.
inline constexpr double kAboveSubnormal = 1e-100;

// (b0 + b1/z + b2/z^2) / (1 + a1/z + a2/z^2) in transposed direct form II, with its state.
struct Biquad {
  double b0 = 1, b1 = 0, b2 = 0, a1 = 0, a2 = 0;
  double s1 = 0, s2 = 0;

  double push(double input) {
    const double output = b0 * input + s1 + kAboveSubnormal;
    s1 = b1 * input - a1 * output + s2;
    s2 = b2 * input - a2 * output;
    return output;
  }
};

// A causal filter, at rest when made.
struct Cascade {
  std::vector<Biquad> sections;

  double push(double input) {
    for (Biquad& section : sections) input = section.push(input);
    return input;
  }
};

// The corner must lie between zero and half the sample rate.
Cascade butterworth_low_pass(int order, double corner_hz, double sample_rate_hz);
Cascade butterworth_high_pass(int order, double corner_hz, double sample_rate_hz);

// Forwards and backwards, with the signal taken as zero outside: no delay, and the gain squared.
std::vector<double> filter_zero_phase(const Cascade& filter, std::span<const double> signal);

}  // namespace plumbline::estimators
