#include "estimators/drift/modal_model.h"

#include <algorithm>
#include <cmath>

#include "estimators/signal/integration.h"
#include "estimators/signal/oscillator.h"

namespace plumbline::estimators {
namespace {

// result = left * right^T
void multiply_transposed(const Rows& left, const Rows& right, Rows& result) {
  for (std::size_t i = 0; i < left.size(); ++i) {
    for (std::size_t j = 0; j < right.size(); ++j) result[i][j] = dot(left[i], right[j]);
  }
}

}  // namespace

ModalModel::ModalModel(const ShearBuilding& building, int modes, int extra, double step_s)
    : transition(zero_rows(2 * modes + extra, 2 * modes + extra)),
      input(transition.size()),
      displacement_rows(zero_rows(building.stories() + 1, size())),
      acceleration_rows(displacement_rows),
      ground_share(building.stories() + 1, 1) {
  double limit_hz = 1 / (4 * step_s);
  if (modes < building.stories()) limit_hz = std::min(limit_hz, building.modes[modes].frequency_hz);
  valid_band = butterworth_low_pass(4, limit_hz, 1 / step_s);
  for (int j = 0; j < modes; ++j) {
    const Mode& mode = building.modes[j];
    const OscillatorStep step(mode.frequency_hz, mode.damping_ratio, step_s);
    for (int row = 0; row < 2; ++row) {
      std::ranges::copy(step.transition[row], transition[2 * j + row].begin() + 2 * j);
      input[2 * j + row] = step.from_start[row] + step.from_end[row];
    }
    const double w = angular_frequency(mode);
    for (int level = 1; level <= building.stories(); ++level) {
      const double shape = shape_at(mode, level);
      displacement_rows[level][2 * j] = shape;
      acceleration_rows[level][2 * j] = -shape * w * w;
      acceleration_rows[level][2 * j + 1] = -shape * 2 * mode.damping_ratio * w;
      ground_share[level] -= shape;
    }
  }
}

void ModalModel::expand(std::span<const double> state, double ground_acceleration,
                        std::span<double> displacement_m, std::span<double> acceleration) const {
  acceleration[0] = ground_acceleration;
  for (std::size_t level = 1; level < acceleration.size(); ++level) {
    displacement_m[level - 1] = dot(displacement_rows[level], state);
    acceleration[level] =
        dot(acceleration_rows[level], state) + ground_share[level] * ground_acceleration;
  }
}

SteadyKalman steady_kalman(const Rows& transition, std::span<const double> process_variance,
                           std::span<const double> observation, double observation_variance) {
  constexpr int kMostSteps = 20000;
  const std::size_t size = transition.size();
  Rows covariance = zero_rows(size, size);
  Rows half = covariance;
  std::vector<double> cross(size);
  std::vector<double> gain(size);
  double variance = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    multiply_transposed(transition, covariance, half);
    multiply_transposed(half, transition, covariance);
    for (std::size_t i = 0; i < size; ++i) {
      covariance[i][i] += process_variance[i];
      for (std::size_t j = 0; j < i; ++j) covariance[j][i] = covariance[i][j];
    }
    for (std::size_t i = 0; i < size; ++i) cross[i] = dot(covariance[i], observation);
    variance = dot(cross, observation) + observation_variance;
    double change = 0;
    for (std::size_t i = 0; i < size; ++i) {
      change = std::max(change, std::abs(cross[i] / variance - gain[i]));
      gain[i] = cross[i] / variance;
      for (std::size_t j = 0; j < size; ++j) covariance[i][j] -= gain[i] * cross[j];
    }
    if (step > std::ssize(gain) && change < 1e-9 * peak_magnitude(gain)) break;
  }
  return {gain, variance};
}

double spectral_radius(Rows matrix) {
  // Gelfand's formula, |M^n|^(1/n), by repeated squaring.
  constexpr int kSquarings = 30;
  Rows transposed = matrix;
  Rows square = matrix;
  double log_radius = 0;
  for (int k = 0; k < kSquarings; ++k) {
    double norm = 0;
    for (const std::vector<double>& row : matrix) norm = std::max(norm, peak_magnitude(row));
    if (norm == 0) return 0;
    log_radius += std::ldexp(std::log(norm), -k);
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      for (std::size_t j = 0; j < matrix.size(); ++j) transposed[j][i] = matrix[i][j] /= norm;
    }
    multiply_transposed(matrix, transposed, square);
    matrix.swap(square);
  }
  return std::exp(log_radius);
}

}  // namespace plumbline::estimators
