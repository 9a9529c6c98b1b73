#include "estimators/structure/level_interpolation.h"

#include <algorithm>
#include <cmath>

namespace plumbline::estimators {
namespace {

// Spectral displacement falls as 1/f where velocity is constant and 1/f^2 where acceleration is.
constexpr double kSpectralSlope = 1.3;
// How far a story's stiffness, and so its drift, may stand from the model's.
constexpr double kStoryScatter = 0.2;
// Earthquakes hold little above this, so faster modes move with the ground.
constexpr double kRigidAboveHz = 10;

void add_outer(Rows& covariance, const std::vector<double>& vector) {
  for (std::size_t i = 0; i < vector.size(); ++i) {
    for (std::size_t j = 0; j < vector.size(); ++j) covariance[i][j] += vector[i] * vector[j];
  }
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
  Rows covariance = zero_rows(count, count);
  std::vector<double> with_ground(count, 1);
  std::vector<double> shape(count);
  for (const Mode& mode : building.modes) {
    if (mode.frequency_hz > kRigidAboveHz) break;
    for (int level = 0; level < count; ++level) {
      shape[level] = shape_at(mode, level);
      with_ground[level] -= shape[level];
    }
    add_outer(covariance, shape);
  }
  add_outer(covariance, with_ground);
  for (int level = 0; level < count; ++level) covariance[level][level] *= 1.01;
  Rows measured = zero_rows(levels.size(), count);
  for (std::size_t m = 0; m < levels.size(); ++m) measured[m][levels[m]] = 1;

  // A conditional mean is smaller than what it estimates, and we report peaks: give the size back.
  constexpr double kLeastExplained = 0.25;
  Interpolant result = condition(covariance, measured);
  for (int level = 0; level < count; ++level) {
    const double explained = std::max(1 - std::pow(result.unexplained[level], 2), kLeastExplained);
    for (double& weight : result.weights[level]) weight /= std::sqrt(explained);
  }
  return result;
}

}  // namespace plumbline::estimators
