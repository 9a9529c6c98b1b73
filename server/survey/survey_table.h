#pragma once

#include <string>
#include <string_view>

#include "estimators/survey/story_lean.h"

// A survey as CSV, with a row for each node or measurement. docs/surveys.md has the format.

namespace plumbline::server {

// Throws std::invalid_argument with the file's name, the line and the column.
estimators::survey::Survey read_survey_table(std::string_view text, const std::string& name);

// Keeps only the deviations, and not how errors are correlated.
std::string write_survey_table(const estimators::survey::Survey& survey);

}  // namespace plumbline::server
