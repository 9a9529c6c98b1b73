#pragma once

#include <string>

#include "plumbline/v1/event.pb.h"

// The stiffness that one event hands on to the next.

namespace plumbline::server {

using Stiffness = google::protobuf::RepeatedPtrField<v1::AxisStiffness>;

// One story's stiffness ratio when the event began. Stories are counted from 0.
v1::Band stiffness_before(const v1::Event& event, const std::string& axis, int story);

// The stiffness that the next event starts from. Only a clear loss is kept: an estimate can lie
// below the starting stiffness but never above it, so keeping every estimate would weaken a sound
// building a little with each event.
Stiffness stiffness_after(const v1::Event& event);

}  // namespace plumbline::server
