#include "estimators/drift/method_choice.h"

#include <stdexcept>

#include "estimators/drift/dual_kalman.h"
#include "estimators/drift/interpolation.h"

namespace plumbline::estimators {
namespace {

MethodChoice interpolation_choice(const AxisSetup& setup) {
  if (setup.levels.size() == 1) {
    return {Method::kInterpolation, "one measured level drives the model"};
  }
  return {Method::kInterpolation, std::to_string(setup.levels.size()) + " levels are measured"};
}

}  // namespace

MethodChoice choose_method(const AxisSetup& setup) {
  const Method asked = setup.options.method;
  switch (asked) {
    case Method::kAuto:
    case Method::kInterpolation:
      return interpolation_choice(setup);
    case Method::kDualKalman:
      return {asked,
              "asked for; on the sensor of level " + std::to_string(dual_kalman_level(setup))};
    default:
      throw std::invalid_argument(std::string(name_of(asked)) + " is not available");
  }
}

std::unique_ptr<AxisEstimator> make_deep_estimator(const AxisSetup& setup) {
  if (choose_method(setup).method == Method::kDualKalman) return make_dual_kalman(setup);
  return std::make_unique<Interpolation>(setup);
}

AxisEstimate estimate_with_hindsight(const AxisSetup& setup, const AxisRecord& record) {
  if (choose_method(setup).method == Method::kDualKalman) {
    return dual_kalman_with_hindsight(setup, record);
  }
  return interpolation_with_hindsight(setup, record);
}

MethodChoice choose_live_method(const AxisSetup& setup) {
  if (setup.options.method == Method::kDualKalman) return choose_method(setup);
  return interpolation_choice(setup);
}

std::unique_ptr<LiveEstimator> make_live_estimator(const AxisSetup& setup) {
  if (setup.options.method == Method::kDualKalman) return make_dual_kalman(setup);
  return std::make_unique<Interpolation>(setup);
}

}  // namespace plumbline::estimators
