#pragma once

#include <string>

#include "server/assess/verdict_wording.h"

namespace plumbline::v1 {
class Survey;
}  // namespace plumbline::v1

namespace plumbline::server {

// For a terminal.
std::string format_surveyed_drift(const v1::SurveyedDrift& drift);
std::string format_survey(const v1::Survey& survey);

}  // namespace plumbline::server
