#include "estimators/signal/slow_error_smoother.h"

#include <algorithm>
#include <cmath>

#include "estimators/signal/gravity.h"

namespace plumbline::estimators::slow_error {

using Eigen::Matrix4d;
using Eigen::Vector4d;

// Forward filter, then Bryson and Frazier's backward pass, which inverts nothing. Flattening
// keeps Eigen's small products inline.
[[gnu::flatten]] Smoothed smooth(const std::vector<Node>& nodes, const ErrorModel& model,
                                 double node_s, const Vector4d& initial_deviation,
                                 double least_log_weight) {
  const double h = node_s;
  Matrix4d transition = Matrix4d::Identity();
  transition(kError, kErrorRate) = transition(kErrorRate, kOffset) = h;
  transition(kError, kOffset) = h * h / 2;
  // In a filtered record, a ripple that comes and goes takes the place of the set.
  const double ripple_kept = std::exp(-h / kRippleS);
  if (model.ripple_m > 0) transition(kSet, kSet) = ripple_kept;
  Matrix4d noise = Matrix4d::Zero();
  noise.topLeftCorner<2, 2>() << h * h * h / 3, h * h / 2, h * h / 2, h;
  const Vector4d tilt(h * h / 6, h / 2, 1, 0);

  struct Step {
    Vector4d mean;
    Matrix4d covariance;
    Matrix4d kept;  // How the error of this step's prediction enters the next one's.
    double innovation = 0;
    double variance = 0;
  };
  std::vector<Step> steps;
  steps.reserve(nodes.size());
  Smoothed result{.log_weight = model.log_prior};
  Vector4d mean = Vector4d::Zero();
  Matrix4d covariance = initial_deviation.cwiseAbs2().asDiagonal();
  covariance(kSet, kSet) = model.ripple_m * model.ripple_m;
  for (const Node& node : nodes) {
    const Vector4d cross = covariance * node.reads;
    const double variance = std::max(0.0, node.reads.dot(cross)) + node.variance_m2;
    const double innovation = node.mean_m - node.reads.dot(mean);
    result.log_weight -= (std::log(variance) + innovation * innovation / variance) / 2;
    const Vector4d gain = transition * cross / variance;
    const Matrix4d kept = transition - gain * node.reads.transpose();
    steps.push_back({mean, covariance, kept, innovation, variance});
    mean = transition * mean + gain * innovation;
    covariance =
        kept * covariance * kept.transpose() + node.variance_m2 * gain * gain.transpose() +
        (model.noise_m2_per_s3 + std::pow(model.distortion, 2) * node.shaking_m2_per_s3) * noise +
        std::pow(model.tilt_share * kGravityMPerS2 * node.drift_ratio, 2) * tilt * tilt.transpose();
    covariance(kSet, kSet) += model.set_share * node.set_variance_m2 +
                              model.ripple_m * model.ripple_m * (1 - ripple_kept * ripple_kept);
  }
  if (result.log_weight < least_log_weight) return result;

  result.state.resize(nodes.size());
  result.error_variance_m2.resize(nodes.size());
  Vector4d adjoint = Vector4d::Zero();
  Matrix4d information = Matrix4d::Zero();
  for (std::size_t k = nodes.size(); k-- > 0;) {
    const Step& step = steps[k];
    const Vector4d& reads = nodes[k].reads;
    const Matrix4d& kept = step.kept;
    adjoint = reads * step.innovation / step.variance + kept.transpose() * adjoint;
    information = reads * reads.transpose() / step.variance + kept.transpose() * information * kept;
    result.state[k] = step.mean + step.covariance * adjoint;
    const Vector4d column = step.covariance.col(kError);
    result.error_variance_m2[k] = std::max(0.0, column[kError] - column.dot(information * column));
  }
  // The first nodes' variances are small differences of a nearly flat prior's.
  constexpr std::size_t kStartUpNodes = 3;
  if (nodes.size() > kStartUpNodes) {
    std::fill_n(result.error_variance_m2.begin(), kStartUpNodes,
                result.error_variance_m2[kStartUpNodes]);
  }
  return result;
}

}  // namespace plumbline::estimators::slow_error
