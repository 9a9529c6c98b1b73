#pragma once

#include "estimators/drift/building_drift.h"
#include "plumbline/v1/event.pb.h"

namespace plumbline::server {

// Adds the fast path's present displacements to the series of each axis that has sensors.
void append_displacement(const estimators::FastDrift& drift,
                         google::protobuf::RepeatedPtrField<v1::AxisHistory>& axes);

}  // namespace plumbline::server
