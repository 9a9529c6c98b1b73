#pragma once

#include <span>
#include <string>

#include "plumbline/v1/assessment.pb.h"
#include "proto/notices.h"

namespace plumbline::server {

// Orders verdicts from best to worst: normal, unknown, warning, critical.
int severity_rank(v1::Verdict verdict);
v1::Verdict worse(v1::Verdict first, v1::Verdict second);

// By verdict, then by how near the governing story is to its limit.
bool is_worse(const v1::Assessment& first, const v1::Assessment& second);

// "NORMAL", "WARNING", "CRITICAL" or "UNKNOWN".
std::string verdict_word(v1::Verdict verdict);

// Gives a story whose limits are set its probabilities and verdict, from draws of its peak drift.
void judge_story(std::span<const double> drift_ratios, double probability_threshold,
                 v1::StoryAssessment& story);

// What the peak drift alone says.
v1::Verdict peak_verdict(const v1::Assessment& assessment);
// What surveys add: a limit that was passed, and otherwise normal. No survey clears a building.
v1::Verdict lean_verdict(const v1::SurveyedDrift& drift);
// Whether the verdict rests on a survey, and not on the peak drift.
bool is_lean_governing(const v1::Assessment& assessment);

// Gives an assessment whose axes are judged its verdict and governing story.
void judge_building(v1::Assessment& assessment);

// Adds the notice, and turns whatever is normal into unknown. A limit that was passed stays passed.
void cast_doubt(const std::string& code, const std::string& message, v1::Assessment& assessment);
void cast_doubt(v1::AxisAssessment& axis);

// Why an assessment's verdict is unknown, in plain words.
std::string reasons_for_doubt(const v1::Assessment& assessment);

}  // namespace plumbline::server
