#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "estimators/structure/geometry.h"

// The frames of Zhou, Lynch and Zekkos (2022), all right-handed:
//   ground   north, east, down, from the autopilot's origin
//   vehicle  forward, right, down, from the centre of gravity
//   camera   the image's right, the image's bottom, out of the lens
//   pad, tag the print's top, the print's right, into the paper

namespace plumbline::estimators::placement {

// As in OpenCV, (0, 0) is the centre of the top left pixel.
struct Pixel {
  double u = 0;
  double v = 0;
};

struct GreyImage {
  int width = 0;
  int height = 0;
  std::vector<std::uint8_t> pixels;  // Row by row, from the top.
};

// OpenCV's two models. The standard one takes k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4, and the fisheye
// k1 k2 k3 k4.
enum class Lens { kStandard, kFisheye };

// A calibrated camera (the paper's equation 2, with distortion).
struct Camera {
  int width = 0;
  int height = 0;
  double focal_u_px = 0;
  double focal_v_px = 0;
  Pixel centre;
  double skew_px = 0;
  Lens lens = Lens::kStandard;
  std::array<double, 12> distortion{};

  // The point must be in front of the lens.
  Pixel project(const Vector3& point) const;
  // The point at depth 1 that `pixel` shows. Nothing where the model has folded over, as many
  // calibrations do in the far corners.
  std::optional<Vector3> ray(const Pixel& pixel) const;
};

// vehicle_from_camera. With no `turn` it looks straight down, and the image's top is forward.
inline Pose downward_mount(const Vector3& position_m = {}, const Rotation& turn = {}) {
  return {turn * Rotation{{0, 1, 0}, {-1, 0, 0}, {0, 0, 1}}, position_m};
}

}  // namespace plumbline::estimators::placement
