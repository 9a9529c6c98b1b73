#pragma once

#include <span>
#include <string>

#include "estimators/survey/story_lean.h"
#include "plumbline/v1/survey.pb.h"

// Measured residual drift against its limits, and what it does to an event.

namespace plumbline::server {

struct BuildingFile;

struct SurveyContext {
  const BuildingFile* building = nullptr;  // Without one, the default limits hold.
  int highest_level = 0;                   // In either survey.
  std::string baseline;                    // As in v1::SurveyedStory.
  v1::SurveyedDrift earlier_lean;          // What the earlier survey had found. It is added.
};

// The survey gives its notices and method.
v1::SurveyedDrift judge_survey(std::span<const estimators::survey::StoryLean> leans,
                               const SurveyContext& context, const v1::Survey& survey);

// Takes each story's latest survey, except that one without a verdict never replaces one with, and
// one that cannot see all of a known lean never lowers it.
void merge_surveys(const v1::SurveyedDrift& other, v1::SurveyedDrift& into);

// Whether merging `other` would change a verdict, or a drift by more than its scatter.
bool brings_news(const v1::SurveyedDrift& other, const v1::SurveyedDrift& known);

// Merges it into the assessment, and raises that one's verdict to match. The loss is left alone.
void add_surveyed_drift(const v1::SurveyedDrift& drift, v1::Assessment& assessment);

// For the loss: the stories that have a verdict.
estimators::MeasuredResidualDrift measured_drift(const v1::SurveyedDrift& drift);

}  // namespace plumbline::server
