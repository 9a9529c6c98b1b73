#include "estimators/degradation/degrading_model.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimators/drift/bands.h"

namespace plumbline::estimators {
namespace {

// Frames keep about half their secant stiffness at 1% drift, and a tenth in the end.
constexpr Parameters kPriorMedian = {1, 0.01, 0.1, 1, 1};
// Yielding dissipates as if this much were added to the undamaged first mode's damping ratio.
constexpr double kHystereticDampingRatio = 0.15;
// The stories' dashpots give at least this damping ratio, so that there is something to grow.
constexpr double kLeastStoryDampingRatio = 0.002;
// That of the stiffness scale is a floor, to which the period's uncertainty is added.
constexpr Parameters kPriorLogDeviation = {0.05, 0.6, 0.4, 0.4, 0.5};

// The mean log standard deviation of 90% bands.
double log_deviation_of(const std::vector<Band>& bands) {
  double sum = 0;
  for (const Band& band : bands) sum += estimators::log_deviation_of(band);
  return bands.empty() ? 0 : sum / bands.size();
}

}  // namespace

DegradingModel make_degrading_model(const AxisSetup& setup) {
  const ShearBuilding building = setup.current_building();
  const Mode& first = building.modes.front();
  DegradingModel model{
      .levels = {setup.levels.begin() + 1, setup.levels.end()},
      .mean_mass_kg =
          std::reduce(building.masses_kg.begin(), building.masses_kg.end()) / building.stories(),
      .mass_damping_per_s = building.rayleigh.mass_per_s,
      .step_s = 1 / setup.options.sample_rate_hz,
      // A wrong velocity is then forgotten in half a period.
      .slip_rate_per_s = angular_frequency(first) / 3,
      .prior_median = kPriorMedian,
      .prior_log_deviation = kPriorLogDeviation};
  model.prior_log_deviation[kStiffnessScale] =
      std::hypot(kPriorLogDeviation[kStiffnessScale], 2 * building.period_uncertainty,
                 log_deviation_of(setup.initial_stiffness_ratio()));
  const double story_ratio = std::max(building.rayleigh.stiffness_s * angular_frequency(first) / 2,
                                      kLeastStoryDampingRatio);
  const double damping_s = 2 * story_ratio / angular_frequency(first);
  model.prior_median[kDampingGrowth] = kHystereticDampingRatio / story_ratio;
  for (int i = 0; i < building.stories(); ++i) {
    const double stiffness = building.stiffness_n_per_m[i] / model.mean_mass_kg;
    model.stories.push_back({building.masses_kg[i] / model.mean_mass_kg, stiffness,
                             damping_s * stiffness, 1 / building.heights_m[i]});
  }
  // As springs in series share a displacement.
  for (int span = 0; span < model.span_count(); ++span) {
    const auto stories =
        std::span(model.stories)
            .subspan(model.span_start(span), model.levels[span] - model.span_start(span));
    double flexibility = 0;
    for (const DegradingModel::Story& story : stories) flexibility += 1 / story.stiffness;
    for (DegradingModel::Story& story : stories)
      story.slip_share = 1 / (story.stiffness * flexibility);
  }
  return model;
}

StoryLaw story_law(const DegradingModel::Story& story, const Parameters& parameters,
                   double peak_drift_ratio) {
  const double h = peak_drift_ratio / (peak_drift_ratio + parameters[kHalfwayDrift]);
  const double q = parameters[kResidualShare];
  const double s = parameters[kDampingGrowth];
  const double k = parameters[kStiffnessScale] * story.stiffness;
  const double c = parameters[kDampingScale] * story.damping;
  StoryLaw law{.stiffness = k * (1 - h + q * h), .damping = c * (1 + s * h)};
  law.stiffness_slope = {law.stiffness, k * (1 - q) * h * (1 - h), k * q * h, 0, 0};
  law.damping_slope = {0, -c * s * h * (1 - h), 0, law.damping, c * s * h};
  return law;
}

}  // namespace plumbline::estimators
