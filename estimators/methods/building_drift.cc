#include "estimators/drift/building_drift.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "estimators/drift/axis_setups.h"
#include "estimators/drift/edge_drift.h"
#include "estimators/drift/interpolation.h"
#include "estimators/drift/outage_log.h"
#include "estimators/methods/isolated_axis.h"
#include "estimators/methods/method_choice.h"
#include "estimators/sensors/allowances.h"
#include "estimators/sensors/sensor_check.h"

namespace plumbline::estimators {
namespace {

// The axes of a building, each with a causal estimator and all that surrounds it.
template <typename Estimator>
class CausalAxes {
 public:
  struct Axis {
    int axis;
    std::string reason;
    std::unique_ptr<Estimator> estimator;
    OutageLog outages;
    std::optional<EdgeDrift> edge;
  };

  CausalAxes(const BuildingModel& model, const DriftOptions& options,
             MethodChoice (*choose)(const AxisSetup&),
             std::unique_ptr<Estimator> (*make)(const AxisSetup&),
             std::unique_ptr<Estimator> (*make_isolated)(const BuildingModel&, const AxisSetup&))
      : model_(model), diaphragm_(model), sample_rate_hz_(options.sample_rate_hz) {
    const std::vector<AxisSetup> setups = axis_setups(model, options, diaphragm_);
    for (const AxisSetup& setup : setups) {
      const bool isolated = model.isolated_story > 0;
      axes.push_back({setup.axis,
                      isolated ? "" : choose(setup).reason,
                      isolated ? make_isolated(model, setup) : make(setup),
                      OutageLog(setup),
                      {}});
      if (const double distance_m = diaphragm_.edge_distance_m(setup.axis); distance_m > 0) {
        axes.back().edge.emplace(model.story_heights_m, distance_m);
      }
    }
    if (const auto setup = twist_setup(setups, diaphragm_)) twist_.emplace(*setup);
  }

  void push(std::span<const double> acceleration) {
    diaphragm_.solve(acceleration);
    ++samples_;
    if (twist_) twist_->push(diaphragm_.acceleration(kTwist));
    for (Axis& axis : axes) {
      axis.outages.push(diaphragm_.acceleration(axis.axis));
      axis.estimator->push(diaphragm_.acceleration(axis.axis));
      if (axis.edge) {
        axis.edge->push(axis.estimator->displacement_m(), twist_->displacement_m(),
                        diaphragm_.acceleration(kTwist));
      }
    }
  }

  BuildingEstimate estimate(int draws) const {
    BuildingEstimate result;
    for (const Axis& axis : axes) {
      AxisEstimate& estimate = result.emplace_back(axis.estimator->estimate(std::max(draws, 0)));
      estimate.axis = axis.axis;
      estimate.state.time_s = std::max<std::int64_t>(samples_ - 1, 0) / sample_rate_hz_;
      if (estimate.method_reason.empty()) estimate.method_reason = axis.reason;
      if (axis.edge) axis.edge->apply(estimate);
      set_isolator_apart(model_, estimate);
      axis.outages.apply(estimate);
    }
    return result;
  }

  int isolated_story() const { return model_.isolated_story; }

  std::vector<Axis> axes;

 private:
  BuildingModel model_;
  Diaphragm diaphragm_;
  double sample_rate_hz_;
  std::optional<Interpolation> twist_;
  std::int64_t samples_ = 0;
};

}  // namespace

class FastDrift::Axes {
 public:
  Axes(const BuildingModel& model, const DriftOptions& options)
      : causal(model, options, choose_live_method, make_live_estimator, make_live_isolated) {
    for (const auto& axis : causal.axes) {
      peaks[axis.axis].resize(model.story_heights_m.size());
      estimators[axis.axis] = axis.estimator.get();
    }
  }

  // Returns whether any grew.
  bool gather_peaks() {
    bool grew = false;
    has_peaks = true;
    for (const auto& axis : causal.axes) {
      const std::span<const LivePeak> latest = axis.estimator->peaks();
      std::vector<LivePeak>& kept = peaks[axis.axis];
      for (std::size_t i = 0; i < kept.size(); ++i) {
        if (std::cmp_equal(i + 1, causal.isolated_story())) continue;
        LivePeak peak = latest[i];
        if (axis.edge) peak.median = axis.edge->at_edge(i, peak.median);
        grew |= peak.median > kept[i].median || peak.log_deviation > kept[i].log_deviation;
        kept[i] = peak;
      }
    }
    return grew;
  }

  CausalAxes<LiveEstimator> causal;
  std::array<std::vector<LivePeak>, kAxisCount> peaks;
  bool has_peaks = false;  // Whether they are up to date.
  std::array<const LiveEstimator*, kAxisCount> estimators{};
};

FastDrift::FastDrift(const BuildingModel& model, const DriftOptions& options)
    : axes_(std::make_unique<Axes>(model, options)) {}

FastDrift::~FastDrift() = default;

bool FastDrift::push(std::span<const double> acceleration) {
  if (!axes_->has_peaks) axes_->gather_peaks();
  axes_->causal.push(acceleration);
  return axes_->gather_peaks();
}

void FastDrift::follow(std::span<const double> acceleration) {
  axes_->causal.push(acceleration);
  axes_->has_peaks = false;
}

void FastDrift::reset_peaks() {
  for (auto& axis : axes_->causal.axes) {
    axis.estimator->reset_peaks();
    axis.outages.reset();
    if (axis.edge) axis.edge->reset();
  }
  axes_->has_peaks = false;
}

std::span<const LivePeak> FastDrift::peaks(int axis) const {
  if (!axes_->has_peaks) axes_->gather_peaks();
  return axes_->peaks.at(axis);
}

std::span<const double> FastDrift::displacement_m(int axis) const {
  const LiveEstimator* estimator = axes_->estimators.at(axis);
  return estimator != nullptr ? estimator->displacement_m() : std::span<const double>();
}

BuildingEstimate FastDrift::estimate(int draws) const {
  return axes_->causal.estimate(draws);
}

class DeepDrift::Axes {
 public:
  Axes(const BuildingModel& model, const DriftOptions& options)
      : causal(model, options, choose_method, make_deep_estimator, make_deep_isolated),
        building(model),
        sample_rate_hz(options.sample_rate_hz),
        motion(live_slow_motion(model, options.sample_rate_hz)) {}

  CausalAxes<AxisEstimator> causal;
  BuildingModel building;
  double sample_rate_hz;
  SlowMotion motion;
  int looks_with_a_fault = 0;  // In a row.
};

DeepDrift::DeepDrift(const BuildingModel& model, const DriftOptions& options)
    : axes_(std::make_unique<Axes>(model, options)) {}

DeepDrift::~DeepDrift() = default;

void DeepDrift::push(std::span<const double> acceleration) {
  axes_->motion.push(acceleration);
  axes_->causal.push(acceleration);
}

void DeepDrift::reduce_effort() {
  for (auto& axis : axes_->causal.axes) axis.estimator->reduce_effort();
}

BuildingEstimate DeepDrift::estimate() const {
  BuildingEstimate estimate = axes_->causal.estimate(kEventDraws);
  // The start of real damage can pass for a fault, but not for long.
  constexpr int kLooksToBeSure = 4;
  if (int& looks = axes_->looks_with_a_fault; looks < kLooksToBeSure) {
    const Rows no_samples(axes_->building.sensors.size());
    const LiveCheck check = check_live_sensors(axes_->building, axes_->motion, no_samples, 0,
                                               axes_->sample_rate_hz, {});
    looks = check.faults.empty() ? 0 : looks + 1;
  }
  for (AxisEstimate& axis : estimate) {
    if (axes_->looks_with_a_fault == 0) break;
    axis.reliable = false;
    axis.notices.push_back({"sensor_in_doubt", "A sensor does not move with the others."});
  }
  withhold_impossible_drift(estimate);
  return estimate;
}

std::vector<AxisCapability> capabilities(const BuildingModel& model, const DriftOptions& options) {
  const Diaphragm diaphragm(model);
  std::vector<AxisCapability> result;
  for (const AxisSetup& setup : axis_setups(model, options, diaphragm)) {
    const MethodChoice choice =
        choose_method(model.isolated_story > 0 ? setup_above_bearings(model, setup) : setup);
    result.push_back({setup.axis, choice.method, choice.reason, setup.building.period_s(),
                      setup.levels, diaphragm.edge_distance_m(setup.axis) > 0});
  }
  return result;
}

}  // namespace plumbline::estimators
