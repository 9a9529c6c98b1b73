#include "server/assess/live_blend.h"

#include <algorithm>
#include <utility>

#include "proto/messages.h"
#include "server/assess/assessment.h"
#include "server/assess/channel_faults.h"
#include "server/assess/judge.h"
#include "server/assess/verdict.h"

namespace plumbline::server {
namespace {

void copy_degradation(const estimators::AxisEstimate& from, estimators::AxisEstimate& to) {
  if (from.state.period_s) to.state.period_s = from.state.period_s;
  for (std::size_t i = 0; i < std::min(from.state.stories.size(), to.state.stories.size()); ++i) {
    to.state.stories[i].stiffness_ratio = from.state.stories[i].stiffness_ratio;
    to.state.stories[i].damping_n_s_per_m = from.state.stories[i].damping_n_s_per_m;
  }
}

// What `axes` would pass with `other` in the place of one. Only the drift's draws are copied.
v1::Verdict limit_passed_with(const estimators::AxisEstimate& other,
                              const estimators::BuildingEstimate& axes, std::size_t place,
                              const DriftLimits& limits) {
  estimators::BuildingEstimate mixed;
  for (std::size_t i = 0; i < axes.size(); ++i) {
    const estimators::AxisEstimate& from = i == place ? other : axes[i];
    mixed.push_back({.axis = from.axis, .samples = {.drift_ratio = from.samples.drift_ratio}});
  }
  return limit_passed(mixed, limits);
}

}  // namespace

void blend(const estimators::BuildingEstimate& deep, const BuildingFile& building,
           estimators::BuildingEstimate& fast, v1::Event& event) {
  constexpr double kLongestLagS = 2.5;
  v1::Assessment& assessment = *event.mutable_assessment();
  if (!assessment.sensor_faults().empty()) return;  // The deep path has used the spoilt sensor.
  const double now_s =
      to_seconds(to_time_ns(assessment.end_time()) - to_time_ns(event.start_time()));
  for (std::size_t i = 0; i < std::min(deep.size(), fast.size()); ++i) {
    v1::AxisAssessment& axis = *assessment.mutable_axes(static_cast<int>(i));
    // How the deep estimate would move the verdict of its axis, and that of both axes together.
    const int axis_change =
        severity_rank(limit_passed({&deep[i], 1}, building.limits)) - severity_rank(axis.verdict());
    const int building_change =
        severity_rank(limit_passed_with(deep[i], fast, i, building.limits)) -
        severity_rank(limit_passed(fast, building.limits));
    const bool softens = building_change < 0 || (building_change == 0 && axis_change < 0);
    const bool warns_more = building_change > 0 || axis_change > 0;
    const double lag_s = now_s - deep[i].state.time_s;
    if (deep[i].reliable && !softens && (warns_more || lag_s <= kLongestLagS)) {
      fast[i] = deep[i];
    } else {
      copy_degradation(deep[i], fast[i]);
      if (lag_s > kLongestLagS) {
        fast[i].notices.push_back(
            {"deep_path_behind", "The server is busy, so stiffness and period lag behind."});
      }
    }
    axis = describe_axis(fast[i], building);
  }
  mark_inferred_stories(building, assessment);
  judge_draws(fast, building.limits, assessment);
}

void keep_draws_to_blend(const BuildingFile& building, estimators::BuildingEstimate& estimate) {
  if (building.loss) return;
  for (estimators::AxisEstimate& axis : estimate) {
    axis.samples = {.drift_ratio = std::move(axis.samples.drift_ratio)};
  }
}

}  // namespace plumbline::server
