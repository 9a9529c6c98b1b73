#include "estimators/modal/stiffness_fit.h"

#include <algorithm>
#include <cmath>

#include "estimators/modal/algebra.h"

namespace plumbline::estimators {
namespace {

// How closely a shear building can be expected to match, whatever the record's quality.
constexpr double kFirstFrequencyError = 0.001;
constexpr double kHigherFrequencyError = 0.02;
constexpr double kShapeError = 0.005;  // Times the mode's number.

// Of the stories' log stiffness: a free common scale, a smooth profile, and each story's own.
Rows prior_covariance(int stories) {
  constexpr double kProfileDeviation = 0.3;
  constexpr double kStoryDeviation = 0.15;
  const double reach = std::max(1.0, stories / 3.0);
  Rows covariance = zero_rows(stories, stories);
  for (int i = 0; i < stories; ++i) {
    for (int j = 0; j < stories; ++j) {
      covariance[i][j] = 1 + std::pow(kProfileDeviation, 2) * std::exp(-std::abs(i - j) / reach) +
                         (i == j ? std::pow(kStoryDeviation, 2) : 0);
    }
  }
  return covariance;
}

std::vector<Mode> unit_mass_modes(std::span<const double> masses_kg,
                                  std::span<const double> stiffness_n_per_m) {
  std::vector<Mode> modes = shear_modes(masses_kg, stiffness_n_per_m);
  for (Mode& mode : modes) {
    double mass = 0;
    for (std::size_t i = 0; i < masses_kg.size(); ++i) {
      mass += masses_kg[i] * mode.shape[i] * mode.shape[i];
    }
    for (double& value : mode.shape) value = mass > 0 ? value / std::sqrt(mass) : 0;
  }
  return modes;
}

// Observations less the model's values, and their slopes by log stiffness, in deviations.
struct Linearised {
  std::vector<double> residuals;
  Rows slopes;
};

// With unit modal masses and d the displacement across story i (Fox and Kapoor):
//   d omega_j^2 / d ln k_i = k_i d_j^2
//   d shape_j / d ln k_i = sum over l of shape_l k_i d_l d_j / (omega_j^2 - omega_l^2)
void observe(const VibrationMode& seen, std::size_t j, const std::vector<Mode>& modes,
             std::span<const double> stiffness, Linearised& system) {
  const int stories = static_cast<int>(stiffness.size());
  const Mode& mode = modes[j];
  const double square = std::pow(angular_frequency(mode), 2);
  const double error =
      j == 0 ? kFirstFrequencyError
             : std::hypot(kHigherFrequencyError, seen.frequency_deviation_hz / seen.frequency_hz);
  system.residuals.push_back(std::log(seen.frequency_hz / mode.frequency_hz) / error);
  std::vector<double>& slope = system.slopes.emplace_back(stories);
  for (int i = 0; i < stories; ++i) {
    slope[i] = stiffness[i] * std::pow(shape_across(mode, i), 2) / (2 * square) / error;
  }

  std::vector<double> measured;
  std::vector<double> modelled;
  Rows slopes;
  for (int floor = 0; floor < stories; ++floor) {
    if (std::isnan(seen.shape[floor])) continue;
    const double weight = 1 / std::hypot(kShapeError * (j + 1), seen.shape_deviation[floor]);
    measured.push_back(weight * seen.shape[floor]);
    modelled.push_back(weight * mode.shape[floor]);
    std::vector<double>& row = slopes.emplace_back(stories);
    for (const Mode& other : modes) {
      if (&other == &mode) continue;
      const double share =
          weight * other.shape[floor] / (square - std::pow(angular_frequency(other), 2));
      for (int i = 0; i < stories; ++i) {
        row[i] += share * stiffness[i] * shape_across(other, i) * shape_across(mode, i);
      }
    }
  }
  // A shape's scale is free: take the best, and drop the part of each slope that only rescales.
  const double length = dot(modelled, modelled);
  if (measured.size() < 2 || length == 0) return;
  const double scale = dot(measured, modelled) / length;
  const std::vector<double> rescaling = row_products({modelled}, transposed(slopes)).front();
  for (std::size_t k = 0; k < measured.size(); ++k) {
    for (int i = 0; i < stories; ++i) {
      slopes[k][i] = scale * (slopes[k][i] - modelled[k] * rescaling[i] / length);
    }
    system.residuals.push_back(measured[k] - scale * modelled[k]);
    system.slopes.push_back(std::move(slopes[k]));
  }
}

}  // namespace

StiffnessFit fit_story_stiffness(const ShearBuilding& prior,
                                 const std::vector<VibrationMode>& modes) {
  constexpr int kMostSteps = 30;
  constexpr double kLongestStep = 0.4;
  constexpr double kConvergedStep = 1e-4;
  const double speed_up = modes.at(0).frequency_hz /
                          shear_modes(prior.masses_kg, prior.stiffness_n_per_m)[0].frequency_hz;
  const Rows precision = pseudo_inverse(prior_covariance(prior.stories()));
  StiffnessFit fit = {.stiffness_n_per_m = prior.stiffness_n_per_m};
  for (double& value : fit.stiffness_n_per_m) value *= speed_up * speed_up;
  std::vector<double> departure(prior.stories());
  for (int iteration = 0; iteration < kMostSteps; ++iteration) {  // Gauss-Newton.
    const std::vector<Mode> current = unit_mass_modes(prior.masses_kg, fit.stiffness_n_per_m);
    Linearised system;
    for (std::size_t j = 0; j < modes.size(); ++j) {
      observe(modes[j], j, current, fit.stiffness_n_per_m, system);
    }
    const Rows by_story = transposed(system.slopes);
    Rows curvature = row_products(by_story, by_story);
    add_scaled(curvature, precision, 1);
    Rows gradient = row_products({system.residuals}, by_story);
    add_scaled(gradient, row_products({departure}, precision), -1);
    const std::vector<double> step = row_products(gradient, pseudo_inverse(curvature)).front();
    double longest = 0;
    for (const double value : step) longest = std::max(longest, std::abs(value));
    if (!(longest > kConvergedStep)) break;
    for (std::size_t i = 0; i < step.size(); ++i) {
      const double taken = step[i] * std::min(1.0, kLongestStep / longest);
      departure[i] += taken;
      fit.stiffness_n_per_m[i] *= std::exp(taken);
    }
  }
  fit.modes = shear_modes(prior.masses_kg, fit.stiffness_n_per_m);
  for (std::size_t j = 0; j < modes.size(); ++j) {
    fit.frequency_misfit = std::max(
        fit.frequency_misfit, std::abs(fit.modes[j].frequency_hz / modes[j].frequency_hz - 1));
  }
  return fit;
}

}  // namespace plumbline::estimators
