#pragma once

#include <string>

#include "plumbline/v1/building.pb.h"
#include "server/assess/verdict_wording.h"

namespace plumbline::server {

// A line for each.
std::string format_notices(const google::protobuf::RepeatedPtrField<v1::Notice>& notices);

// The verdict, a table for each axis and the notices, for a terminal.
std::string format_assessment(const v1::Assessment& assessment);
std::string format_event(const v1::Event& event);

}  // namespace plumbline::server
