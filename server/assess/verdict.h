#pragma once

#include <string>
#include <utility>

#include "plumbline/v1/assessment.pb.h"
#include "proto/notices.h"

// Reads and compares verdicts. Only the judge (judge.h) writes them.

namespace plumbline::server {

// Orders verdicts from best to worst: normal, unknown, warning, critical.
int severity_rank(v1::Verdict verdict);
v1::Verdict worse(v1::Verdict first, v1::Verdict second);

// Whether it is WARNING or CRITICAL.
bool is_limit_passed(v1::Verdict verdict);

// A key that sorts by verdict, then by the story's drift as a share of its limit.
std::pair<int, double> urgency(v1::Verdict verdict, const v1::GoverningStory& story);
// By the urgency of their verdicts and governing stories.
bool is_worse(const v1::Assessment& first, const v1::Assessment& second);

// "NORMAL", "WARNING", "CRITICAL" or "UNKNOWN".
std::string verdict_word(v1::Verdict verdict);

// The verdict of the peak drift alone, without any survey.
v1::Verdict peak_verdict(const v1::Assessment& assessment);
// The limit that surveys found passed, and otherwise NORMAL: a survey can only raise a verdict.
v1::Verdict lean_verdict(const v1::SurveyedDrift& drift);

// Why an assessment's verdict is unknown, in plain words. They are taken from its notices, which
// include every doubt, so that a result from before doubts were stored reads as it always did.
std::string reasons_for_doubt(const v1::Assessment& assessment);

}  // namespace plumbline::server
