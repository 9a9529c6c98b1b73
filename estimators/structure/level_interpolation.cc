#include "estimators/structure/level_interpolation.h"

#include <algorithm>
#include <cmath>
#include <complex>

namespace plumbline::estimators {
namespace {

// Spectral displacement falls as 1/f where velocity is constant and 1/f^2 where acceleration is.
constexpr double kSpectralSlope = 1.3;
// How far a story's stiffness, and so its drift, may stand from the model's.
constexpr double kStoryScatter = 0.2;
// Earthquakes hold little outside this band.
constexpr double kLowestHz = 0.05;
constexpr double kHighestHz = 25;
// A resonance is summed to 1% when log frequency advances by no more than its damping ratio.
constexpr double kLogFrequencyStep = 0.02;

void add_outer(Rows& covariance, const std::vector<double>& vector) {
  for (std::size_t i = 0; i < vector.size(); ++i) {
    for (std::size_t j = 0; j < vector.size(); ++j) covariance[i][j] += vector[i] * vector[j];
  }
}

// The spectral density of the ground's acceleration, at any scale: Kanai and Tajimi's for firm
// ground, with Clough and Penzien's high-pass at a tenth of its frequency.
double ground_density(double frequency_hz) {
  constexpr double kGroundHz = 2.5;
  constexpr double kHighPassHz = kGroundHz / 10;
  constexpr double kDampingRatio = 0.6;
  const auto resonance = [](double ratio) {
    return std::complex(1 - ratio * ratio, 2 * kDampingRatio * ratio);
  };
  const double soil = frequency_hz / kGroundHz;
  const double slow = frequency_hz / kHighPassHz;
  return std::norm(std::complex(1.0, 2 * kDampingRatio * soil) / resonance(soil) * slow * slow /
                   resonance(slow));
}

// Of the levels' absolute accelerations, from level 0, while the ground shakes steadily. The modes
// all answer one ground, so they are not independent: near the base they cancel, and leave the
// ground's own motion. With r a frequency over a mode's, a level's transfer function is
//   H = 1 + sum of shape r^2 / (1 - r^2 + 2 i zeta r).
Rows acceleration_covariance(const ShearBuilding& building) {
  const int count = building.stories() + 1;
  const auto steps = static_cast<int>(std::log(kHighestHz / kLowestHz) / kLogFrequencyStep);
  Rows covariance = zero_rows(count, count);
  std::vector<double> real(count);
  std::vector<double> imaginary(count);
  for (int step = 0; step <= steps; ++step) {
    const double frequency_hz = kLowestHz * std::exp(step * kLogFrequencyStep);
    const double size = std::sqrt(ground_density(frequency_hz) * frequency_hz);
    std::ranges::fill(real, size);
    std::ranges::fill(imaginary, 0);
    for (const Mode& mode : building.modes) {
      const double r = frequency_hz / mode.frequency_hz;
      const double damping = std::max(mode.damping_ratio, kLogFrequencyStep);
      const std::complex gain = size * r * r / std::complex(1 - r * r, 2 * damping * r);
      for (int level = 1; level < count; ++level) {
        real[level] += gain.real() * mode.shape[level - 1];
        imaginary[level] += gain.imag() * mode.shape[level - 1];
      }
    }
    add_outer(covariance, real);
    add_outer(covariance, imaginary);
  }
  return covariance;
}

Interpolant condition(const Rows& covariance, const Rows& observed) {
  const std::size_t count = observed.size();
  Rows cross = zero_rows(count, covariance.size());
  Rows among = zero_rows(count, count);
  for (std::size_t m = 0; m < count; ++m) {
    for (std::size_t i = 0; i < covariance.size(); ++i) {
      cross[m][i] = dot(covariance[i], observed[m]);
    }
    for (std::size_t n = 0; n < count; ++n) among[m][n] = dot(cross[m], observed[n]);
  }
  const Rows inverse = pseudo_inverse(among);
  Interpolant result{.weights = zero_rows(covariance.size(), count)};
  for (std::size_t i = 0; i < covariance.size(); ++i) {
    double explained = 0;
    for (std::size_t m = 0; m < count; ++m) {
      for (std::size_t n = 0; n < count; ++n) result.weights[i][m] += cross[n][i] * inverse[n][m];
      explained += result.weights[i][m] * cross[m][i];
    }
    result.unexplained.push_back(std::sqrt(std::max(0.0, 1 - explained / covariance[i][i])));
  }
  return result;
}

}  // namespace

Interpolant story_interpolant(const ShearBuilding& building, std::span<const int> levels) {
  const int stories = building.stories();
  Rows covariance = zero_rows(stories, stories);
  std::vector<double> shape(stories);
  for (const Mode& mode : building.modes) {
    const double size = std::pow(building.frequency_hz() / mode.frequency_hz, kSpectralSlope);
    for (int i = 0; i < stories; ++i) shape[i] = size * shape_across(mode, i);
    add_outer(covariance, shape);
  }
  for (int i = 0; i < stories; ++i) {
    covariance[i][i] = covariance[i][i] * (1 + kStoryScatter * kStoryScatter) + 1e-12;
  }
  Rows spans = zero_rows(levels.size() - 1, stories);
  for (std::size_t s = 0; s < spans.size(); ++s) {
    std::fill(spans[s].begin() + levels[s], spans[s].begin() + levels[s + 1], 1);
  }
  return condition(covariance, spans);
}

Interpolant acceleration_interpolant(const ShearBuilding& building, std::span<const int> levels) {
  const int count = building.stories() + 1;
  Rows covariance = acceleration_covariance(building);
  for (int level = 0; level < count; ++level) covariance[level][level] *= 1.01;
  Rows measured = zero_rows(levels.size(), count);
  for (std::size_t m = 0; m < levels.size(); ++m) measured[m][levels[m]] = 1;

  // A conditional mean is smaller than what it estimates, and we report peaks: give the size back.
  constexpr double kLeastExplained = 0.01;
  Interpolant result = condition(covariance, measured);
  for (int level = 0; level < count; ++level) {
    const double explained = std::max(1 - std::pow(result.unexplained[level], 2), kLeastExplained);
    for (double& weight : result.weights[level]) weight /= std::sqrt(explained);
  }
  return result;
}

}  // namespace plumbline::estimators
