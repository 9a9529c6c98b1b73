#include "estimators/placement/camera.h"

namespace plumbline::estimators::placement {

Pixel Camera::project(const Vector3& point) const {
  const double x = point.x / point.z;
  const double y = point.y / point.z;
  const double r2 = x * x + y * y;
  double bent_x = x;
  double bent_y = y;
  if (lens == Lens::kStandard) {
    const auto& [k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4] = distortion;
    const double radial =
        (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
    bent_x = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + r2 * s2);
    bent_y = y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y) + r2 * (s3 + r2 * s4);
  } else if (r2 > 0) {
    const auto& k = distortion;
    const double angle = std::atan(std::sqrt(r2));
    const double a2 = angle * angle;
    const double radial =
        angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / std::sqrt(r2);
    bent_x = x * radial;
    bent_y = y * radial;
  }
  return {centre.u + focal_u_px * bent_x + skew_px * bent_y, centre.v + focal_v_px * bent_y};
}

// Newton's method, from the ray of a lens without distortion.
std::optional<Vector3> Camera::ray(const Pixel& pixel) const {
  constexpr int kMostSteps = 30;
  constexpr double kTolerancePx = 1e-6;
  constexpr double kNudge = 1e-7;
  Vector3 guess = {(pixel.u - centre.u) / focal_u_px, (pixel.v - centre.v) / focal_v_px, 1};
  for (int step = 0; step < kMostSteps; ++step) {
    const Pixel at = project(guess);
    const double miss_u = pixel.u - at.u;
    const double miss_v = pixel.v - at.v;
    if (std::abs(miss_u) + std::abs(miss_v) < kTolerancePx) return guess;
    const Pixel by_x = project(guess + Vector3{kNudge, 0, 0});
    const Pixel by_y = project(guess + Vector3{0, kNudge, 0});
    const double area = (by_x.u - at.u) * (by_y.v - at.v) - (by_y.u - at.u) * (by_x.v - at.v);
    if (!(area > 0 && by_x.u > at.u)) break;
    guess.x += kNudge * (miss_u * (by_y.v - at.v) - miss_v * (by_y.u - at.u)) / area;
    guess.y += kNudge * (miss_v * (by_x.u - at.u) - miss_u * (by_x.v - at.v)) / area;
  }
  return std::nullopt;
}

}  // namespace plumbline::estimators::placement
