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
  gain_ = steady_kalman_gain(model_.transition, process_variance, observation_, kNoiseShare);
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
  acceleration[level_] = measured;
}

}  // namespace plumbline::estimators
