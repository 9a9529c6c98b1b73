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

// Holds each story's lean against its limits. The result takes the survey's notices and method.
v1::SurveyedDrift judge_survey(std::span<const estimators::survey::StoryLean> leans,
                               const SurveyContext& context, const v1::Survey& survey);

// Keeps each story's latest survey, with two exceptions. A survey too coarse for a verdict never
// replaces one that gave a verdict. A survey that averages stories, or measures from another
// baseline, never lowers a lean that passed a limit.
void merge_surveys(const v1::SurveyedDrift& other, v1::SurveyedDrift& into);

// Whether merging `other` would change a verdict, or a drift by more than its scatter.
bool brings_news(const v1::SurveyedDrift& other, const v1::SurveyedDrift& known);

// Merges the surveyed drift into the assessment and judges it again. The loss is left alone.
void add_surveyed_drift(const v1::SurveyedDrift& drift, v1::Assessment& assessment);

// The lean of the stories that have a verdict, in the form that the loss model takes.
estimators::MeasuredResidualDrift measured_drift(const v1::SurveyedDrift& drift);

}  // namespace plumbline::server
