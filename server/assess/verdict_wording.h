#pragma once

#include <string>

#include "plumbline/v1/event.pb.h"

// The sentences in which the judge gives its reasons.

namespace plumbline::server {

// A drift ratio as a percentage, with at least two significant digits: "1.98%", "0.0042%".
std::string format_percent(double ratio);

// The band's numbers times `scale`: "1.98 s (1.81 to 2.40)".
std::string format_band(const v1::Band& band, double scale, int decimals, std::string_view unit);

// "1.98% (1.81 to 2.40)".
std::string format_drift(const v1::Band& drift_ratio);

// "story 1 along x drifted 1.98% (1.81 to 2.40) against a limit of 1.00%". Where that story alone
// does not explain the verdict, the chance that any story passed its limit follows.
std::string describe(const v1::GoverningStory& story);

// "story 2 leans 1.20% (1.15 to 1.25) along x, against a limit of 1.00%".
std::string describe_lean(const v1::SurveyedStory& story);

// Assessment.headline, for an assessment whose verdict and governing story are set.
std::string headline_of(const v1::Assessment& assessment);

// BuildingState.verdict_reason, where this survey or event keeps a building from being normal.
std::string explain_survey(const v1::SurveyedDrift& drift);
std::string explain_event(const v1::Event& event);

}  // namespace plumbline::server
