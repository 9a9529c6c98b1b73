#pragma once

#include <string>

namespace plumbline::v1 {
class Survey;
class SurveyedDrift;
class SurveyedStory;
}  // namespace plumbline::v1

namespace plumbline::server {

// "story 2 leans 1.20% (1.15 to 1.25) along x, against a limit of 1.00%".
std::string describe_lean(const v1::SurveyedStory& story);

// For a terminal.
std::string format_surveyed_drift(const v1::SurveyedDrift& drift);
std::string format_survey(const v1::Survey& survey);

}  // namespace plumbline::server
