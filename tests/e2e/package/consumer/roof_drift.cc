// A one-story building whose roof sways by 3 cm over still ground, which is a drift of 1%.

#include <cmath>
#include <iostream>
#include <numbers>

#include "estimators/drift/building_drift.h"

int main() {
  namespace estimators = plumbline::estimators;
  estimators::BuildingModel model = {.story_heights_m = {3},
                                     .sensors = {{.level = 0}, {.level = 1}}};
  model.axes[0].period_s = 0.5;
  const estimators::DriftOptions options = {.method = estimators::Method::kInterpolation};

  const auto sway_m = [](double time_s) {
    return 0.03 * std::exp(-std::pow((time_s - 15) / 3, 2)) *
           std::cos(4 * std::numbers::pi * time_s);
  };
  const double step_s = 1 / options.sample_rate_hz;
  std::vector<double> roof;
  for (int i = 0; i * step_s < 30; ++i) {
    const double t = i * step_s;
    roof.push_back((sway_m(t + step_s) - 2 * sway_m(t) + sway_m(t - step_s)) / (step_s * step_s));
  }
  const auto estimate = estimate_final(model, options, {std::vector(roof.size(), 0.0), roof});
  std::cout << estimate[0].state.stories[0].peak_drift_ratio.value << '\n';
}
