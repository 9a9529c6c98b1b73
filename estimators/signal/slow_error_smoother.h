#pragma once

#include <limits>
#include <vector>

#include <Eigen/Core>

// The Kalman smoother that tells the slow error of a double integral from a permanent set.
//
// The error's second derivative is an offset plus white noise. The offset takes a random step,
// spread evenly over the time between two nodes, when the floor tilts. The set is a random walk
// that starts at zero or, in a filtered record, a stationary ripple. Each node observes a mean of
// error and set.

namespace plumbline::estimators::slow_error {

// The smoother's state: the integration error with its two derivatives, and the permanent set.
enum StateIndex { kError, kErrorRate, kOffset, kSet };

inline constexpr double kRippleS = 6;  // Agencies filter at about 0.1 Hz or lower.

struct Node {
  double mean_m = 0;      // Of the double integral.
  Eigen::Vector4d reads;  // How the state enters that mean.
  double variance_m2 = 0;
  double set_variance_m2 = 0;    // How far the permanent set may move before the next node.
  double drift_ratio = 0;        // Root mean square of the sway.
  double shaking_m2_per_s3 = 0;  // The acceleration's power, as if it were white noise.
};

struct ErrorModel {
  double log_prior = 0;
  double noise_m2_per_s3 = 0;  // Spectral density of the acceleration's noise.
  double distortion = 0;       // Noise that grows with the shaking, as a share of it.
  double tilt_share = 0;       // Lasting tilt that a cycle leaves, as a share of its drift.
  double set_share = 0;        // The variance of the set that a cycle leaves, against the sway's.
  double ripple_m = 0;         // What an earlier high-pass left near its corner.
};

struct Smoothed {
  std::vector<Eigen::Vector4d> state;
  std::vector<double> error_variance_m2;
  double log_weight = 0;
};

// The nodes lie `node_s` apart. `initial_deviation` is that of the error and its two derivatives at
// the first node. The log weight is the model's log prior plus the nodes' log likelihood, without
// its terms in 2 pi. The first three nodes are given the error variance of the fourth.
//
// A model whose log weight comes out under `least_log_weight` gets nothing but that weight.
Smoothed smooth(const std::vector<Node>& nodes, const ErrorModel& model, double node_s,
                const Eigen::Vector4d& initial_deviation,
                double least_log_weight = -std::numeric_limits<double>::infinity());

}  // namespace plumbline::estimators::slow_error
