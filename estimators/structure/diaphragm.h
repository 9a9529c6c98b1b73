#pragma once

#include <array>
#include <span>
#include <vector>

#include "estimators/structure/building_model.h"

namespace plumbline::estimators {

// The motions of a rigid floor: 0 and 1 are the axes, at the plan's centre.
inline constexpr int kTwist = 2;
inline constexpr int kFloorMotions = 3;

// From sensors to floor motions, by least squares on each level. A sensor at (x, y) that points
// along (c, s) reads c (ux - twist y) + s (uy + twist x).
//
// Twist is known where a level's sensors are a metre or more apart across their direction. Between
// such levels it is interpolated by height, to bring a lone sensor's reading to the centre. A
// remote sensor has no place on the plan: it gives the ground's translation, and no twist.
class Diaphragm {
 public:
  // Throws std::invalid_argument for a sensor outside the building, or when no axis is observed.
  explicit Diaphragm(const BuildingModel& model);

  // Those that observe the motion when every sensor works. Twist starts with the ground, where it
  // is zero unless measured, and has no levels at all unless it is measured above the ground.
  const std::vector<int>& levels(int motion) const { return levels_[motion]; }

  // From the centre to the edges that drift along this axis; zero when twist adds nothing to it.
  double edge_distance_m(int axis) const { return edge_distance_m_[axis]; }

  // A reading that is not finite is a sensor that is out. Allocates only when that set changes.
  // The model's vertical sensors may follow the horizontal ones, and are ignored.
  void solve(std::span<const double> acceleration);

  // In the order of levels(motion); NaN where the working sensors do not give it.
  std::span<const double> acceleration(int motion) const { return acceleration_[motion]; }

 private:
  struct Term {
    std::size_t sensor;
    double weight;
  };
  using Weights = std::vector<double>;  // By sensor; empty for a motion that is not observed.
  using ByLevel = std::array<std::vector<Weights>, kFloorMotions>;

  ByLevel weigh() const;
  Weights twist_between(const std::vector<Weights>& twist, int level) const;
  void adopt(const ByLevel& weights);

  std::vector<SensorPlacement> sensors_;  // From the centre.
  std::vector<double> elevation_m_;       // By level.
  std::vector<char> working_;
  std::size_t vertical_count_;
  std::array<double, kAxisCount> edge_distance_m_{};
  std::array<std::vector<int>, kFloorMotions> levels_;
  std::array<std::vector<std::vector<Term>>, kFloorMotions> terms_;
  std::array<std::vector<double>, kFloorMotions> acceleration_;
};

}  // namespace plumbline::estimators
