#pragma once

#include <vector>

#include "estimators/placement/pad.h"

namespace plumbline::estimators::placement {

// A flat rectangle of square cells in grey levels, lying in the x-y plane of its pose.
class Surface {
 public:
  // A level top `length_m` along x and `width_m` along y, centred on the pose.
  static Surface plain(const Pose& pose, double length_m, double width_m, float grey);
  static Surface printed(const Pose& pose, const Sheet& sheet);
  // A square of stones in random greys: hard work for a detector.
  static Surface gravel(const Pose& pose, double side_m, double stone_m);

  const Pose& pose() const { return pose_; }
  // Takes a point in its plane to a column and a row, both with fractions.
  float column_at(double y_m) const { return static_cast<float>((y_m - left_m_) / cell_m_); }
  float row_at(double x_m) const { return static_cast<float>((top_m_ - x_m) / cell_m_); }
  double cell_m() const { return cell_m_; }

  // What a square of `reach` cells to each side of a point shows: the share that the surface
  // covers, and that share times its mean grey.
  struct Sample {
    float cover = 0;
    float grey = 0;
  };
  Sample sample(float column, float row, float reach) const;
  // Whether that square lies on the surface and is all one grey.
  bool is_even(float column, float row, float reach) const;

 private:
  Surface(const Pose& pose, const Sheet& outline, std::vector<float> greys);
  float grey(int column, int row) const { return greys_[row * columns_ + column]; }

  Pose pose_;
  double top_m_;
  double left_m_;
  double cell_m_;
  int columns_;
  int rows_;
  std::vector<float> greys_;
};

// What there is to see and to stand on. The ground is at zero.
struct Scene {
  std::vector<Surface> surfaces;  // Later ones hide earlier ones.

  // Adds the body, arms and tag of a drone that stands with its centre of gravity at `pose`.
  void add_drone(int drone, const Pose& pose);
  // The highest surface under a point, which need not be below it.
  double floor_down_m(const Vector3& point_m) const;
};

}  // namespace plumbline::estimators::placement
