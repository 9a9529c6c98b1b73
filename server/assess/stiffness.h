#pragma once

#include <string>

#include "plumbline/v1/event.pb.h"

// The stiffness that one event hands on to the next.

namespace plumbline::server {

using Stiffness = google::protobuf::RepeatedPtrField<v1::AxisStiffness>;

// One story's, counted from 0, as the event began.
v1::Band stiffness_before(const v1::Event& event, const std::string& axis, int story);

// What the next event starts from. Only a clear loss is handed on: an estimate can fall short of
// its start but not pass it, so its scatter alone would wear a sound building down.
Stiffness stiffness_after(const v1::Event& event);

}  // namespace plumbline::server
