#pragma once

#include "estimators/drift/estimate.h"
#include "plumbline/v1/event.pb.h"

namespace plumbline::server {

v1::ModelFit to_message(const estimators::ModelFit& fit);

// The sensors' traces are most of a final result's size, so lists and states go without them.
void drop_traces(v1::Event& event);

}  // namespace plumbline::server
