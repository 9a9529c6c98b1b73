#include "estimators/modal/full_shapes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "estimators/modal/algebra.h"
#include "estimators/structure/cantilever.h"

namespace plumbline::estimators {
namespace {

using Series = std::vector<double>;

// The factor that brings `shape` nearest to the measured values.
double best_scale(const VibrationMode& measured, std::span<const double> shape) {
  double cross = 0;
  double square = 0;
  for (std::size_t i = 0; i < shape.size(); ++i) {
    if (std::isnan(measured.shape[i])) continue;
    cross += measured.shape[i] * shape[i];
    square += shape[i] * shape[i];
  }
  return square > 0 ? cross / square : 0;
}

// Chi squared of a model's shapes and ratios of frequencies, against how far a real building stands
// from the regular one of its kind.
double misfit_of(const std::vector<Mode>& model, const std::vector<VibrationMode>& modes) {
  constexpr double kShapeScatter = 0.04;  // Times the mode's number.
  constexpr double kRatioScatter = 0.2;   // Yielding slows the first mode more than the others.
  double misfit = 0;
  for (std::size_t j = 0; j < modes.size(); ++j) {
    const double ratio = modes[j].frequency_hz / modes[0].frequency_hz * model[0].frequency_hz /
                         model[j].frequency_hz;
    misfit += std::pow(std::log(ratio) / kRatioScatter, 2);
    Series measured;
    Series modelled;
    for (std::size_t i = 0; i < modes[j].shape.size(); ++i) {
      if (std::isnan(modes[j].shape[i])) continue;
      const double deviation = std::hypot(kShapeScatter * (j + 1), modes[j].shape_deviation[i]);
      measured.push_back(modes[j].shape[i] / deviation);
      modelled.push_back(model[j].shape[i] / deviation);
    }
    // What is left at the best scale.
    misfit += dot(measured, measured) * (1 - modal_assurance(measured, modelled));
  }
  return misfit;
}

// Of the departure of each story's slope from the guide's, as a share of its usual size: a part
// that all have in common, and a part that changes over a third of the height.
Rows departure_covariance(std::span<const double> heights_m) {
  constexpr double kProfileDeviation = 0.3;
  Series middle_m(heights_m.size());
  std::partial_sum(heights_m.begin(), heights_m.end(), middle_m.begin());
  const double reach_m = middle_m.back() / 3;
  for (std::size_t i = 0; i < middle_m.size(); ++i) middle_m[i] -= heights_m[i] / 2;
  Rows covariance;
  for (const double one_m : middle_m) {
    Series& row = covariance.emplace_back();
    for (const double other_m : middle_m) {
      row.push_back(std::pow(kProfileDeviation, 2) *
                    (1 + std::exp(-std::abs(one_m - other_m) / reach_m)));
    }
  }
  return covariance;
}

// The most probable departures u, when story i drifts by drift[i] + size[i] u[i] and each measured
// value has the deviation `error`.
Series likeliest_departures(const VibrationMode& measured, const Series& drift, const Series& size,
                            const Rows& covariance, double error) {
  Rows slopes;
  Series residuals;
  double below = 0;
  for (std::size_t floor = 0; floor < drift.size(); ++floor) {
    below += drift[floor];
    if (std::isnan(measured.shape[floor])) continue;
    slopes.emplace_back(size.begin(), size.begin() + floor + 1).resize(size.size());
    residuals.push_back(measured.shape[floor] - below);
  }
  const Rows cross = row_products(covariance, slopes);
  Rows among = row_products(slopes, transposed(cross));
  for (std::size_t k = 0; k < among.size(); ++k) among[k][k] += error * error;
  return row_products(row_products({residuals}, pseudo_inverse(among)), cross).front();
}

// Story i drifts by guide[i] exp(u[i]), and so never backwards. Gauss-Newton.
Series stretched_drifts(const VibrationMode& measured, const Series& guide, const Rows& covariance,
                        double error) {
  constexpr int kSteps = 15;
  constexpr double kLongestStep = 0.5;
  Series drift = guide;
  Series departure(guide.size());
  Series intercept(guide.size());
  for (int step = 0; step < kSteps; ++step) {
    for (std::size_t i = 0; i < drift.size(); ++i) intercept[i] = drift[i] * (1 - departure[i]);
    const Series next = likeliest_departures(measured, intercept, drift, covariance, error);
    for (std::size_t i = 0; i < drift.size(); ++i) {
      departure[i] += std::clamp(next[i] - departure[i], -kLongestStep, kLongestStep);
      drift[i] = guide[i] * std::exp(departure[i]);
    }
  }
  return drift;
}

Series shape_of(const Series& drifts) {
  VibrationMode mode = {.shape = drifts};
  std::partial_sum(drifts.begin(), drifts.end(), mode.shape.begin());
  normalise_shape(mode);
  return mode.shape;
}

// Compares them with the measured shape's largest value as the unit of both.
bool meets(const VibrationMode& measured, const Series& shape) {
  constexpr double kTolerance = 0.01;
  const auto unit = std::ranges::find(measured.shape, 1.0);
  if (unit == measured.shape.end()) return false;
  const double scale = shape[unit - measured.shape.begin()];
  for (std::size_t i = 0; i < shape.size(); ++i) {
    if (std::isnan(measured.shape[i])) continue;
    if (!(std::abs(shape[i] / scale - measured.shape[i]) <= kTolerance)) return false;
  }
  return true;
}

}  // namespace

StiffnessFit fit_without_distortion(const ShearBuilding& prior,
                                    const std::vector<VibrationMode>& modes) {
  // Bending, yielding and twist all move the higher frequencies. A shear building can follow them
  // only by making some stories far softer than others, which is then no finding about the stories.
  constexpr double kLargestMisfit = 0.04;
  constexpr double kLargestChange = 1.3;  // Of a story's stiffness, against the first mode's fit.
  StiffnessFit alone = fit_story_stiffness(prior, {modes.front()});
  double misfit_of_all = alone.frequency_misfit;
  for (std::vector<VibrationMode> used = modes; used.size() > 1; used.pop_back()) {
    StiffnessFit fit = fit_story_stiffness(prior, used);
    if (used.size() == modes.size()) misfit_of_all = fit.frequency_misfit;
    const auto is_near = [](double one, double other) {
      return one < kLargestChange * other && other < kLargestChange * one;
    };
    if (fit.frequency_misfit < kLargestMisfit &&
        std::ranges::equal(fit.stiffness_n_per_m, alone.stiffness_n_per_m, is_near)) {
      fit.frequency_misfit = misfit_of_all;
      return fit;
    }
  }
  alone.frequency_misfit = misfit_of_all;
  return alone;
}

std::vector<Mode> best_wall_modes(const ShearBuilding& prior,
                                  const std::vector<VibrationMode>& modes,
                                  std::span<const StructuralSystem> systems) {
  constexpr double kCostOfUndeclaredWall = 2;  // Akaike's, for one more parameter.
  constexpr double kDeclaredShareDeviation = 0.3;
  const double walls = std::ranges::count(systems, StructuralSystem::kWall);
  const double duals = std::ranges::count(systems, StructuralSystem::kDual);
  const auto cost_of = [&](double share) {
    if (walls + duals == 0) return share > 0 ? kCostOfUndeclaredWall : 0;
    const double declared_share = (walls + duals / 2) / (walls + duals);
    return std::pow((share - declared_share) / kDeclaredShareDeviation, 2);
  };
  std::vector<Mode> best;
  double least = misfit_of(prior.modes, modes) + cost_of(0);
  for (const double share : {0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0}) {
    std::vector<Mode> candidate = modes_with_wall(prior, share);
    const double cost = misfit_of(candidate, modes) + cost_of(share);
    if (cost >= least) continue;
    least = cost;
    best = std::move(candidate);
  }
  return best;
}

std::vector<double> full_shape(const VibrationMode& measured, std::span<const double> guide,
                               std::span<const double> heights_m, bool first_mode) {
  // Accelerometers' gains agree to about half a percent. A shape that bends more sharply than the
  // prior expects is met by trusting them further.
  constexpr std::array kErrors = {0.005, 0.002, 0.0005};
  constexpr double kNegligibleError = 1e-6;
  const Rows covariance = departure_covariance(heights_m);
  const double scale = best_scale(measured, guide);
  Series drift(heights_m.size());
  std::adjacent_difference(guide.begin(), guide.end(), drift.begin());
  for (double& value : drift) value *= scale;
  if (first_mode && std::ranges::min(drift) > 0) {
    for (const double error : kErrors) {
      Series shape = shape_of(stretched_drifts(measured, drift, covariance, error));
      if (meets(measured, shape)) return shape;
    }
  }
  const double height_m = std::reduce(heights_m.begin(), heights_m.end());
  Series size;
  for (const double story_m : heights_m) size.push_back(story_m / height_m);
  const Series departure =
      likeliest_departures(measured, drift, size, covariance, kNegligibleError);
  for (std::size_t i = 0; i < drift.size(); ++i) drift[i] += size[i] * departure[i];
  return shape_of(drift);
}

}  // namespace plumbline::estimators
