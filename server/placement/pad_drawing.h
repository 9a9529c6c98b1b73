#pragma once

#include <string>

#include "estimators/placement/pad.h"

namespace plumbline::server {

// An SVG at true scale, in millimetres. The caption goes in the top right corner, clear of the
// tags.
std::string draw_sheet(const estimators::placement::Sheet& sheet, const std::string& caption);

}  // namespace plumbline::server
