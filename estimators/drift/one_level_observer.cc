#include "estimators/drift/one_level_observer.h"

#include <algorithm>
#include <cmath>

#include "estimators/signal/butterworth.h"

namespace plumbline::estimators {
namespace {

constexpr int kMostModes = 5;
constexpr double kGroundCornerHz = 4;
// Sensor noise and the modes left out, as a share of the ground acceleration's variance.
constexpr double kNoiseShare = 2e-3;

int modes_to_keep(const ShearBuilding& building, double sample_rate_hz) {
  int count = 1;
  while (count < std::min(kMostModes, building.stories()) &&
         building.modes[count].frequency_hz < sample_rate_hz / 4) {
    ++count;
  }
  return count;
}

}  // namespace

OneLevelObserver::OneLevelObserver(const ShearBuilding& building, int level, double sample_rate_hz)
    : level_(level),
      model_(building, modes_to_keep(building, sample_rate_hz), 1, 1 / sample_rate_hz),
      observation_(model_.acceleration_rows[level]),
      state_(model_.size()) {
  const std::size_t ground = model_.size() - 1;
  const double memory = std::exp(-2 * std::numbers::pi * kGroundCornerHz / sample_rate_hz);
  for (std::size_t i = 0; i < ground; ++i) model_.transition[i][ground] = model_.input[i];
  model_.transition[ground][ground] = memory;
  observation_[ground] = model_.ground_share[level];
  std::vector<double> process_variance(model_.size());
  process_variance[ground] = 1 - memory * memory;
  const SteadyKalman kalman =
      steady_kalman(model_.transition, process_variance, observation_, kNoiseShare);
  gain_ = kalman.gain;
  innovation_scale_ = std::sqrt(process_variance[ground] / kalman.innovation_variance);

  const Mode& first = building.modes.front();
  for (int below = 0; below < level; ++below) {
    unseen_.push_back(std::clamp(1 - shape_at(first, below) / shape_at(first, level), 0.0, 1.0));
  }
  // A building that shakes is softer than on file, and a floor's acceleration gives drift as force
  // over stiffness. So that we do not read low, the stiffness is taken half a deviation lower.
  const double seen = std::abs(shape_at(first, level) / shape_at(first, building.stories()));
  softening_ = std::exp(building.period_uncertainty * std::min(seen, 1.0));
}

void OneLevelObserver::resume(double roof_m, double roof_m_per_s) {
  const double roof_shape = softening_ * model_.displacement_rows.back().front();
  std::ranges::fill(state_, 0);
  state_[0] = roof_m / roof_shape;
  state_[1] = roof_m_per_s / roof_shape;
}

void OneLevelObserver::push(double measured, std::span<double> displacement_m,
                            std::span<double> acceleration) {
  // The transition is block diagonal but for its last column.
  const Rows& a = model_.transition;
  const std::size_t ground = state_.size() - 1;
  for (std::size_t i = 0; i < ground; i += 2) {
    const double q = state_[i];
    const double rate = state_[i + 1];
    state_[i] = a[i][i] * q + a[i][i + 1] * rate + a[i][ground] * state_[ground];
    state_[i + 1] = a[i + 1][i] * q + a[i + 1][i + 1] * rate + a[i + 1][ground] * state_[ground];
  }
  state_[ground] *= a[ground][ground];
  const double innovation = measured + kAboveSubnormal - dot(observation_, state_);
  for (std::size_t i = 0; i < state_.size(); ++i) state_[i] += gain_[i] * innovation;
  model_.expand(state_, state_[ground], displacement_m, acceleration);
  for (double& floor_m : displacement_m) floor_m *= softening_;
  equivalent_ground_ = a[ground][ground] * equivalent_ground_ + innovation_scale_ * innovation;
  const double missing = model_.valid_band.push(equivalent_ground_) - state_[ground];
  for (int below = 0; below < level_; ++below) acceleration[below] += unseen_[below] * missing;
  acceleration[level_] = measured;
}

}  // namespace plumbline::estimators
