#include "estimators/placement/pose_fit.h"

#include <ceres/tiny_solver.h>

#include <algorithm>

namespace plumbline::estimators::placement {
namespace {

struct Match {
  Tag tag;
  Detection seen;
  std::array<Vector3, 4> rays;
};

// The parameters are a turn and a shift of `start`, the shift as a share of its range.
struct Reprojection {
  using Scalar = double;
  enum { NUM_RESIDUALS = Eigen::Dynamic, NUM_PARAMETERS = 6 };

  const Camera& camera;
  std::span<const Match> matches;
  Pose start;

  int NumResiduals() const { return 8 * static_cast<int>(matches.size()); }

  Pose moved(const double* by) const {
    return {Rotation::about({by[0], by[1], by[2]}) * start.rotation,
            start.position_m + Vector3{by[3], by[4], by[5]} * start.position_m.norm()};
  }

  void misses_px(const Pose& pose, double* miss) const {
    for (const Match& match : matches) {
      const std::array corners_m = match.tag.corners_m();
      for (int i = 0; i < 4; ++i) {
        const Pixel pixel = camera.project(pose * corners_m[i]);
        *miss++ = pixel.u - match.seen.corners[i].u;
        *miss++ = pixel.v - match.seen.corners[i].v;
      }
    }
  }

  bool operator()(const double* by, double* residuals, double* jacobian) const {
    constexpr double kNudge = 1e-7;
    misses_px(moved(by), residuals);
    for (int k = 0; k < NUM_PARAMETERS && jacobian != nullptr; ++k) {
      std::array<double, NUM_PARAMETERS> nudged{};
      std::copy_n(by, NUM_PARAMETERS, nudged.begin());
      nudged[k] += kNudge;
      double* column = jacobian + k * NumResiduals();
      misses_px(moved(nudged.data()), column);
      for (int i = 0; i < NumResiduals(); ++i) column[i] = (column[i] - residuals[i]) / kNudge;
    }
    return true;
  }
};

// camera_from_tag. Opposite sides of a square meet at the vanishing point of their direction.
Pose square_pose(const Match& match) {
  const auto& [bottom_left, bottom_right, top_right, top_left] = match.rays;
  const Vector3 middle = bottom_left.cross(top_right).cross(bottom_right.cross(top_left));
  const Vector3 sight = middle.unit() * (middle.z < 0 ? -1 : 1);
  Vector3 up = bottom_left.cross(top_left).cross(bottom_right.cross(top_right)).unit();
  Vector3 right = bottom_left.cross(bottom_right).cross(top_left.cross(top_right)).unit();
  const auto across = [&](const Vector3& ray) { return ray * (1 / ray.dot(sight)) - sight; };
  const Vector3 seen_up = across(top_left) - across(bottom_left);
  const Vector3 seen_right = across(bottom_right) - across(bottom_left);
  if (up.dot(seen_up) < 0) up = up * -1;
  if (right.dot(seen_right) < 0) right = right * -1;
  const Vector3 into = up.cross(right).unit();
  const double range_m = match.tag.side_m / std::max(seen_up.norm(), seen_right.norm());
  return {{up, into.cross(up), into}, sight * range_m};
}

// From afar, a plane tilted the other way about the line of sight looks almost the same.
Pose mirrored(const Pose& pose) {
  const Vector3 sight = pose.position_m.unit();
  const auto reflect = [&](const Vector3& axis) { return axis - sight * (2 * axis.dot(sight)); };
  const Vector3 x = reflect(pose.rotation.x);
  const Vector3 y = reflect(pose.rotation.y);
  return {{x, y, x.cross(y)}, pose.position_m};
}

// `matches` has the largest first.
std::optional<PoseFit> fit_all(const Camera& camera, std::span<const Match> matches) {
  const Pose first = square_pose(matches.front());
  std::optional<PoseFit> best;
  for (const Pose& start : {first, mirrored(first)}) {
    const Reprojection problem = {camera, matches, start * matches.front().tag.pose.inverse()};
    ceres::TinySolver<Reprojection> solver;
    Eigen::Matrix<double, 6, 1> by = Eigen::Matrix<double, 6, 1>::Zero();
    const double error_px = std::sqrt(solver.Solve(problem, &by).final_cost / (2 * matches.size()));
    const Pose pose = problem.moved(by.data());
    const bool in_front = (pose * matches.front().tag.pose.position_m).z > 0;
    if (in_front && std::isfinite(error_px) && (!best || error_px < best->reprojection_px)) {
      best = {pose, {}, error_px};
    }
  }
  if (!best) return best;
  for (const Match& match : matches) best->tag_ids.push_back(match.tag.id);
  std::ranges::sort(best->tag_ids);
  return best;
}

std::vector<Match> match_tags(const Camera& camera, std::span<const Tag> tags,
                              std::span<const Detection> detections) {
  std::vector<Match> matches;
  for (const Detection& seen : detections) {
    const auto tag = std::ranges::find(tags, seen.id, &Tag::id);
    if (tag == tags.end() || std::ranges::count(detections, seen.id, &Detection::id) > 1) continue;
    Match match = {*tag, seen};
    int rays = 0;
    for (const Pixel& corner : seen.corners) {
      if (const std::optional ray = camera.ray(corner)) match.rays[rays++] = *ray;
    }
    if (rays == 4) matches.push_back(match);
  }
  std::ranges::sort(matches, std::greater(), [](const Match& each) { return each.seen.side_px(); });
  return matches;
}

}  // namespace

std::optional<PoseFit> fit_pose(const Camera& camera, std::span<const Tag> tags,
                                std::span<const Detection> detections) {
  // The detector's own error, and that of paper which is not quite flat.
  constexpr double kTolerancePx = 1;
  constexpr double kToleranceOfSide = 0.01;
  std::vector<Match> matches = match_tags(camera, tags, detections);
  if (matches.empty()) return std::nullopt;
  std::optional<PoseFit> fit = fit_all(camera, matches);
  const auto agrees = [&] {
    return fit &&
           fit->reprojection_px < kTolerancePx + kToleranceOfSide * matches[0].seen.side_px();
  };
  while (!agrees()) {
    if (matches.size() == 1) return std::nullopt;
    // Of two tags that disagree, nothing says which is right; the larger is the harder to mistake.
    std::vector<Match> kept(matches.begin(), matches.end() - 1);
    fit = fit_all(camera, kept);
    for (std::size_t out = 0; matches.size() > 2 && out + 1 < matches.size(); ++out) {
      std::vector<Match> rest = matches;
      rest.erase(rest.begin() + out);
      std::optional<PoseFit> rival = fit_all(camera, rest);
      if (!rival || (fit && fit->reprojection_px <= rival->reprojection_px)) continue;
      fit = std::move(rival);
      kept = std::move(rest);
    }
    matches = std::move(kept);
  }
  return fit;
}

}  // namespace plumbline::estimators::placement
