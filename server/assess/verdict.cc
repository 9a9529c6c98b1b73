#include "server/assess/verdict.h"

#include <algorithm>
#include <utility>

namespace plumbline::server {
namespace {

std::pair<int, double> urgency(v1::Verdict verdict, const v1::GoverningStory& story) {
  const double limit = story.limit_drift_ratio();
  return {severity_rank(verdict), limit > 0 ? story.peak_drift_ratio().value() / limit : 0};
}

v1::GoverningStory as_governing(const v1::AxisAssessment& axis, const v1::StoryAssessment& story) {
  const bool critical = story.verdict() == v1::VERDICT_CRITICAL;
  v1::GoverningStory result;
  result.set_axis(axis.axis());
  result.set_method(axis.method());
  result.set_story(story.story());
  *result.mutable_peak_drift_ratio() = story.peak_drift_ratio();
  result.set_limit_drift_ratio(critical ? story.critical_drift_ratio()
                                        : story.warning_drift_ratio());
  result.set_probability(critical ? story.critical_probability() : story.warning_probability());
  result.set_verdict(story.verdict());
  return result;
}

v1::Verdict verdict_of_axes(const v1::Assessment& assessment) {
  v1::Verdict verdict = assessment.axes().empty() ? v1::VERDICT_UNKNOWN : v1::VERDICT_NORMAL;
  for (const v1::AxisAssessment& axis : assessment.axes()) verdict = worse(verdict, axis.verdict());
  return verdict;
}

}  // namespace

int severity_rank(v1::Verdict verdict) {
  switch (verdict) {
    case v1::VERDICT_NORMAL:
      return 0;
    case v1::VERDICT_WARNING:
      return 2;
    case v1::VERDICT_CRITICAL:
      return 3;
    default:
      return 1;
  }
}

v1::Verdict worse(v1::Verdict first, v1::Verdict second) {
  return severity_rank(first) >= severity_rank(second) ? first : second;
}

bool is_worse(const v1::Assessment& first, const v1::Assessment& second) {
  return urgency(first.verdict(), first.governing()) >
         urgency(second.verdict(), second.governing());
}

std::string verdict_word(v1::Verdict verdict) {
  const std::string& name = v1::Verdict_Name(verdict);
  return name.substr(name.find('_') + 1);
}

void judge_story(std::span<const double> drift_ratios, double probability_threshold,
                 v1::StoryAssessment& story) {
  story.set_verdict(v1::VERDICT_UNKNOWN);
  if (drift_ratios.empty()) return;
  const auto share_from = [&](double limit) {
    const auto passed = std::ranges::count_if(drift_ratios, [&](double x) { return x >= limit; });
    return static_cast<double>(passed) / static_cast<double>(drift_ratios.size());
  };
  story.set_warning_probability(share_from(story.warning_drift_ratio()));
  story.set_critical_probability(share_from(story.critical_drift_ratio()));
  if (story.critical_probability() >= probability_threshold) {
    story.set_verdict(v1::VERDICT_CRITICAL);
  } else if (story.warning_probability() >= probability_threshold) {
    story.set_verdict(v1::VERDICT_WARNING);
  } else if (share_from(0) == 1) {  // A draw that is NaN is below no limit.
    story.set_verdict(v1::VERDICT_NORMAL);
  }
}

v1::Verdict peak_verdict(const v1::Assessment& assessment) {
  return assessment.has_surveyed_drift() ? verdict_of_axes(assessment) : assessment.verdict();
}

v1::Verdict lean_verdict(const v1::SurveyedDrift& drift) {
  return drift.verdict() == v1::VERDICT_UNKNOWN ? v1::VERDICT_NORMAL : drift.verdict();
}

bool is_lean_governing(const v1::Assessment& assessment) {
  return assessment.verdict() != peak_verdict(assessment);
}

void judge_building(v1::Assessment& assessment) {
  assessment.clear_governing();
  for (const v1::AxisAssessment& axis : assessment.axes()) {
    for (const v1::StoryAssessment& story : axis.stories()) {
      const v1::GoverningStory candidate = as_governing(axis, story);
      const v1::GoverningStory& leader = assessment.governing();
      if (!assessment.has_governing() ||
          urgency(candidate.verdict(), candidate) > urgency(leader.verdict(), leader)) {
        *assessment.mutable_governing() = candidate;
      }
    }
  }
  assessment.set_verdict(
      worse(verdict_of_axes(assessment), lean_verdict(assessment.surveyed_drift())));
}

void cast_doubt(const std::string& code, const std::string& message, v1::Assessment& assessment) {
  add_notice(code, message, assessment);
  for (v1::AxisAssessment& axis : *assessment.mutable_axes()) cast_doubt(axis);
  judge_building(assessment);
}

void cast_doubt(v1::AxisAssessment& axis) {
  axis.set_verdict(worse(axis.verdict(), v1::VERDICT_UNKNOWN));
  for (v1::StoryAssessment& story : *axis.mutable_stories()) {
    story.set_verdict(worse(story.verdict(), v1::VERDICT_UNKNOWN));
  }
}

std::string reasons_for_doubt(const v1::Assessment& assessment) {
  std::string reasons;
  const auto add = [&](const v1::Notice& notice) {
    reasons += (reasons.empty() ? "" : " ") + notice.message();
  };
  for (const v1::Notice& notice : assessment.notices()) {
    if (notice.code() != "axis_unmonitored") add(notice);
  }
  for (const v1::AxisAssessment& axis : assessment.axes()) {
    if (axis.verdict() == v1::VERDICT_UNKNOWN) std::ranges::for_each(axis.notices(), add);
  }
  return reasons;
}

}  // namespace plumbline::server
