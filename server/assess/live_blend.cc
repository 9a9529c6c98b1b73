#include "server/assess/live_blend.h"

#include <algorithm>

#include "proto/messages.h"
#include "server/assess/assessment.h"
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

}  // namespace

void blend(const estimators::BuildingEstimate& deep, const BuildingFile& building,
           estimators::BuildingEstimate& fast, v1::Event& event) {
  constexpr double kLongestLagS = 2.5;
  v1::Assessment& assessment = *event.mutable_assessment();
  const double now_s =
      to_seconds(to_time_ns(assessment.end_time()) - to_time_ns(event.start_time()));
  for (std::size_t i = 0; i < std::min(deep.size(), fast.size()); ++i) {
    v1::AxisAssessment& axis = *assessment.mutable_axes(static_cast<int>(i));
    const v1::Verdict fast_verdict = axis.verdict();
    const bool doubted =
        fast_verdict == v1::VERDICT_UNKNOWN ||
        std::ranges::count(axis.stories(), v1::VERDICT_UNKNOWN, &v1::StoryAssessment::verdict) > 0;
    const v1::Verdict deep_verdict = assess_axis(deep[i], building.limits).verdict();
    const double lag_s = now_s - deep[i].state.time_s;
    const bool softens = severity_rank(deep_verdict) < severity_rank(fast_verdict);
    const bool warns_more = deep[i].reliable && !softens && deep_verdict != fast_verdict;
    if (warns_more || (lag_s <= kLongestLagS && deep[i].reliable && !softens)) {
      fast[i] = deep[i];
    } else {
      copy_degradation(deep[i], fast[i]);
      if (lag_s > kLongestLagS) {
        fast[i].notices.push_back(
            {"deep_path_behind", "The server is busy, so stiffness and period lag behind."});
      }
    }
    axis = assess_axis(fast[i], building.limits);
    if (assessment.lower_bound() || doubted) cast_doubt(axis);
  }
  judge_building(assessment);
}

}  // namespace plumbline::server
