#pragma once

#include <span>
#include <vector>

#include "estimators/drift/axis_estimator.h"

namespace plumbline::estimators {

// The rotation along the setup's axis of every level whose vertical sensors show it: two a metre or
// more apart along the axis and nearly in line with it, or three that are not in line.
// `acceleration` is by vertical sensor, or empty. A sensor with a gap is left out.
std::vector<LevelRotation> level_rotations(const AxisSetup& setup,
                                           std::span<const VerticalSensor> sensors,
                                           std::span<const std::vector<double>> acceleration);

}  // namespace plumbline::estimators
