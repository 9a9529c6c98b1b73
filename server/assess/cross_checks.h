#pragma once

#include "plumbline/v1/event.pb.h"

namespace plumbline::server {

// Turns an axis of a final result from normal to unknown, with a notice, where the result itself
// shows that its small drift cannot be relied on.
void cross_check(v1::Event& event);

}  // namespace plumbline::server
