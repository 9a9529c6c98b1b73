#pragma once

#include <string>

#include "plumbline/v1/building.pb.h"

namespace plumbline::server {

// A drift ratio as a percentage, with at least two significant digits: "1.98%", "0.0042%".
std::string format_percent(double ratio);

// "1.98% (1.81 to 2.40)".
std::string format_drift(const v1::Band& drift_ratio);

// "story 1 along x drifted 1.98% (1.81 to 2.40) against a limit of 1.00%".
std::string describe(const v1::GoverningStory& story);

// Why a building is not normal, where an event or a survey is the cause.
std::string explain_verdict(const v1::BuildingState& state);

// A line for each.
std::string format_notices(const google::protobuf::RepeatedPtrField<v1::Notice>& notices);

// The verdict, a table for each axis and the notices, for a terminal.
std::string format_assessment(const v1::Assessment& assessment);
std::string format_event(const v1::Event& event);

}  // namespace plumbline::server
