// The judge's rules for the permanent lean that surveys measure.

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimators/loss/distributions.h"
#include "estimators/survey/story_lean.h"
#include "server/assess/judge.h"
#include "server/assess/verdict.h"

namespace plumbline::server {
namespace {

double chance_beyond(const estimators::MeasuredDrift& drift, double limit) {
  const double size = std::abs(drift.drift_ratio);
  if (drift.standard_deviation == 0) return size >= limit ? 1 : 0;
  return estimators::normal_cdf((size - limit) / drift.standard_deviation) +
         estimators::normal_cdf((-size - limit) / drift.standard_deviation);
}

v1::Verdict verdict_of(const estimators::survey::StoryLean& lean, const v1::SurveyedStory& story,
                       double threshold, bool consistent) {
  // With a wider spread, noise alone would often pass the usual threshold. A limit then counts as
  // passed, or as kept, only if the whole band says so.
  constexpr double kFineShareOfLimit = 0.25;
  constexpr double kSure = 0.95;
  const double limit = story.warning_drift_ratio();
  const bool coarse = lean.drift.standard_deviation > kFineShareOfLimit * limit;
  if (story.critical_probability() >= (coarse ? kSure : threshold)) return v1::VERDICT_CRITICAL;
  if (story.warning_probability() >= (coarse ? kSure : threshold)) return v1::VERDICT_WARNING;
  // Where levels are skipped, all the lean may be in one story.
  const bool kept =
      chance_beyond(lean.drift, limit / lean.stories_spanned) < (coarse ? 1 - kSure : threshold);
  return kept && consistent ? v1::VERDICT_NORMAL : v1::VERDICT_UNKNOWN;
}

}  // namespace

void judge_lean(const estimators::survey::StoryLean& lean, double probability_threshold,
                bool consistent, v1::SurveyedStory& story) {
  story.set_warning_probability(chance_beyond(lean.drift, story.warning_drift_ratio()));
  story.set_critical_probability(chance_beyond(lean.drift, story.critical_drift_ratio()));
  story.set_verdict(verdict_of(lean, story, probability_threshold, consistent));
}

void judge_leans(bool stories_missing, v1::SurveyedDrift& drift) {
  const auto rank = [](const v1::SurveyedStory& story) {
    return std::pair(severity_rank(story.verdict()), story.warning_use());
  };
  *drift.mutable_governing() = *std::ranges::max_element(drift.stories(), {}, rank);
  drift.set_verdict(worse(drift.governing().verdict(),
                          stories_missing ? v1::VERDICT_UNKNOWN : v1::VERDICT_NORMAL));
}

}  // namespace plumbline::server
