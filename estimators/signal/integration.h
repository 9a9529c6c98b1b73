#pragma once

#include <span>
#include <vector>

#include "estimators/signal/butterworth.h"

// Velocity and displacement from acceleration, above a corner frequency. Below it, noise and
// offsets would swamp them; permanent displacement is lost with the rest.

namespace plumbline::estimators {

// Causal: a second-order Butterworth high-pass and one integration, as one section.
Biquad velocity_filter(double corner_hz, double sample_rate_hz);

// Causal: a third-order Butterworth high-pass and two integrations. An offset decays to nothing.
// At frequency f the result leads by about 2 corner / f radians.
struct DisplacementFilter {
  DisplacementFilter(double corner_hz, double sample_rate_hz);

  double push(double acceleration) {
    const double passed = high_pass.push(acceleration);
    return integrator.push(passed) - trapezoid_error_s2 * passed;
  }

  Biquad high_pass;
  Biquad integrator;
  double trapezoid_error_s2;
};

// The standard deviation of DisplacementFilter's result for white noise of unit deviation.
double displacement_noise_gain_s2(double corner_hz, double sample_rate_hz);

// With hindsight and no delay. Both fit the offset and the motion at each end of the record, so it
// may begin or end in mid-shake.
//
// A fourth-order Butterworth high-pass run both ways, and integration in the frequency domain.
std::vector<double> displacement_by_butterworth(std::span<const double> acceleration,
                                                double corner_hz, double sample_rate_hz);
// The FIR filter that minimises |d'' - a|^2 + lambda^4 |d|^2, with lambda = 2 pi corner. Its gain
// is f^4 / (f^4 + corner^4) of an exact integration's.
std::vector<double> displacement_by_tikhonov(std::span<const double> acceleration, double corner_hz,
                                             double sample_rate_hz);

// Central differences, of fourth order away from the ends.
std::vector<double> differentiate(std::span<const double> signal, double sample_rate_hz);

// An upper bound on the deviation of a record's white noise, from its quietest second.
double noise_floor(std::span<const double> signal, double sample_rate_hz);

double peak_magnitude(std::span<const double> signal);

}  // namespace plumbline::estimators
