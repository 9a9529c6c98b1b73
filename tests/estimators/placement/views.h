#pragma once

#include "estimators/placement/locate.h"
#include "estimators/placement/simulation/renderer.h"

namespace plumbline::estimators::placement {

// Rendered looks at the pad of location 1 from a vehicle that is a little off and tilted.
class PadViews {
 public:
  explicit PadViews(bool on_gravel = false) {
    if (on_gravel) scene_.surfaces.push_back(Surface::gravel({}, 12, 0.02));
    scene_.surfaces.push_back(Surface::printed({}, landing_pad(1)));
  }

  const GreyImage& next(double height_m) {
    const Vector3 off_m = normal_vector(random_).horizontal().at_most(1.5) * (0.04 * height_m);
    const Rotation tilt =
        Rotation::about(normal_vector(random_).horizontal().at_most(1.5) * 2 * kDegree);
    pad_from_camera = Pose{tilt * Rotation::from_yaw(random_.uniform(0, 360) * kDegree),
                           off_m - Vector3{0, 0, height_m}} *
                      downward_mount();
    return renderer_.render(scene_, pad_from_camera, random_, {random_.normal(), random_.normal()});
  }

  // Of the landing point in the next view. Nothing if the pad is not found.
  std::optional<double> next_error_m(double height_m) {
    const Sightings seen = locate(webcam(), detector_.detect(next(height_m)));
    if (seen.pad(1) == nullptr) return std::nullopt;
    return (seen.pad(1)->fit.camera_from_tags.position_m - pad_from_camera.inverse().position_m)
        .norm();
  }

  Pose pad_from_camera;

 private:
  Scene scene_;
  Renderer renderer_{webcam()};
  TagDetector detector_;
  Random random_{1};
};

}  // namespace plumbline::estimators::placement
