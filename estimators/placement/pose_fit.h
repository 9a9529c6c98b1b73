#pragma once

#include <optional>
#include <span>
#include <vector>

#include "estimators/placement/pad.h"
#include "estimators/placement/tag_detector.h"

namespace plumbline::estimators::placement {

struct PoseFit {
  Pose camera_from_tags;
  std::vector<int> tag_ids;    // Those that the fit used.
  double reprojection_px = 0;  // The root mean square over their corners.
};

// The pose of a rigid set of tags that minimises the reprojection error of all their detected
// corners together (the paper's section 3.3.1). A tag that disagrees with the rest is left out,
// and so is one that was detected twice. Nothing if no tag remains.
std::optional<PoseFit> fit_pose(const Camera& camera, std::span<const Tag> tags,
                                std::span<const Detection> detections);

}  // namespace plumbline::estimators::placement
