#include "estimators/placement/simulation/scene.h"

#include <algorithm>
#include <utility>

#include "estimators/signal/random.h"

namespace plumbline::estimators::placement {
namespace {

// As a webcam exposes a print outdoors.
constexpr float kPaperGrey = 205;
constexpr float kInkGrey = 40;

int cells_in(double length_m, double cell_m) {
  return static_cast<int>(std::lround(length_m / cell_m));
}

std::vector<float> blank(const Sheet& sheet, float grey) {
  std::vector<float> greys(
      cells_in(sheet.width_m, sheet.grid_m) * cells_in(sheet.height_m, sheet.grid_m), grey);
  return greys;
}

}  // namespace

Surface::Surface(const Pose& pose, const Sheet& outline, std::vector<float> greys)
    : pose_(pose),
      top_m_(outline.top_m),
      left_m_(outline.left_m),
      cell_m_(outline.grid_m),
      columns_(cells_in(outline.width_m, cell_m_)),
      rows_(cells_in(outline.height_m, cell_m_)),
      greys_(std::move(greys)) {}

Surface Surface::plain(const Pose& pose, double length_m, double width_m, float grey) {
  constexpr double kCellM = 0.005;
  const Sheet outline = {length_m / 2, -width_m / 2, width_m, length_m, kCellM};
  return {pose, outline, blank(outline, grey)};
}

Surface Surface::printed(const Pose& pose, const Sheet& sheet) {
  Surface surface(pose, sheet, blank(sheet, kPaperGrey));
  for (const Tag& tag : sheet.tags) {
    const auto black = black_cells(tag.id);
    const Vector3 top_left_m = tag.corners_m().back();
    const int top = cells_in(sheet.top_m - top_left_m.x, sheet.grid_m);
    const int left = cells_in(top_left_m.y - sheet.left_m, sheet.grid_m);
    const int side = cells_in(tag.side_m, sheet.grid_m);
    for (int row = 0; row < side; ++row) {
      for (int column = 0; column < side; ++column) {
        if (!black[row * kTagCells / side][column * kTagCells / side]) continue;
        surface.greys_[(top + row) * surface.columns_ + left + column] = kInkGrey;
      }
    }
  }
  return surface;
}

Surface Surface::gravel(const Pose& pose, double side_m, double stone_m) {
  const Sheet outline = {side_m / 2, -side_m / 2, side_m, side_m, stone_m};
  std::vector<float> greys = blank(outline, 0);
  Random random(1);
  for (float& grey : greys) grey = static_cast<float>(random.uniform(70, 170));
  return {pose, outline, std::move(greys)};
}

Surface::Sample Surface::sample(float column, float row, float reach) const {
  const float left = std::max(column - reach, 0.0F);
  const float right = std::min(column + reach, static_cast<float>(columns_));
  const float top = std::max(row - reach, 0.0F);
  const float bottom = std::min(row + reach, static_cast<float>(rows_));
  if (!(left < right && top < bottom)) return {};
  float sum = 0;
  for (int j = static_cast<int>(top); j < bottom; ++j) {
    const float height = std::min<float>(bottom, j + 1) - std::max<float>(top, j);
    for (int i = static_cast<int>(left); i < right; ++i) {
      sum += grey(i, j) * height * (std::min<float>(right, i + 1) - std::max<float>(left, i));
    }
  }
  const float scale = 1 / (4 * reach * reach);
  return {(right - left) * (bottom - top) * scale, sum * scale};
}

bool Surface::is_even(float column, float row, float reach) const {
  if (!(column >= reach && row >= reach && column + reach < columns_ && row + reach < rows_)) {
    return false;
  }
  const float middle = grey(static_cast<int>(column), static_cast<int>(row));
  for (int j = static_cast<int>(row - reach); j < row + reach; ++j) {
    for (int i = static_cast<int>(column - reach); i < column + reach; ++i) {
      if (grey(i, j) != middle) return false;
    }
  }
  return true;
}

void Scene::add_drone(int drone, const Pose& pose) {
  constexpr float kCarbonGrey = 55;
  constexpr double kDiagonalM = 0.21;
  constexpr double kArmWidthM = 0.025;
  constexpr double kBackHeightM = 0.04;
  for (const double angle_rad : {45 * kDegree, -45 * kDegree}) {
    surfaces.push_back(Surface::plain(pose * Pose{Rotation::from_yaw(angle_rad)}, kDiagonalM,
                                      kArmWidthM, kCarbonGrey));
  }
  surfaces.push_back(
      Surface::printed(pose * Pose{.position_m = {0, 0, -kBackHeightM}}, back_tag(drone)));
}

double Scene::floor_down_m(const Vector3& point_m) const {
  constexpr float kPoint = 0.01F;
  double down_m = 0;
  for (const Surface& surface : surfaces) {
    const Vector3 on_m = surface.pose().inverse() * point_m;
    if (surface.sample(surface.column_at(on_m.y), surface.row_at(on_m.x), kPoint).cover > 0) {
      down_m = std::min(down_m, surface.pose().position_m.z);
    }
  }
  return down_m;
}

}  // namespace plumbline::estimators::placement
