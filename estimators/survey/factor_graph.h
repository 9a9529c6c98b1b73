#pragma once

#include <array>
#include <cstddef>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "estimators/structure/geometry.h"

// A survey as a graph: unknown poses and points, and the measurements between them. The world's x
// and y are the building's axes, and z is up.

namespace plumbline::estimators::survey {

struct Node {
  std::string name;
  bool is_pose = true;  // Otherwise a point, whose rotation means nothing.
  // Where the solver starts from. Without it, measurements must lead here from a node that has one.
  std::optional<Pose> start;
  bool fixed = false;  // At `start`, or else at the origin.
};

// The equations are those of Thoms, Al-Sabbag and Narasimhan (2023).
enum class Measure {
  kPose,    // The pose of `to` in the frame of `from`: 17 to 20, and a link of a chain.
  kOffset,  // From one to the other along the world's axes: 13 to 15.
  kRange,   // Their distance, as the measurement's x: 16 and 24.
  kMount,   // The position of `to` in the frame of `from`, as installed: 21 to 23, and 25.
};

inline constexpr int kWorld = -1;  // As `from`, it makes a factor a prior.

// The inverse covariance of a measurement's error, by rows: x, y and z in metres, then the turns
// about them in radians. A pose's error is along its own axes. Only the top left corner counts
// where a measure has fewer parts.
using Information = std::array<double, 36>;

// Of independent errors with these standard deviations.
inline Information independent(std::initializer_list<double> deviations) {
  Information information{};
  std::size_t place = 0;
  for (const double deviation : deviations) information.at(7 * place++) = 1 / deviation / deviation;
  return information;
}

inline Information isotropic(double deviation_m, double deviation_rad = 1) {
  return independent(
      {deviation_m, deviation_m, deviation_m, deviation_rad, deviation_rad, deviation_rad});
}

struct Factor {
  Measure measure = Measure::kPose;
  int from = kWorld;
  int to = 0;
  Pose measured;
  Information information{};
  std::size_t line = 0;  // In its file, for messages. 0 if it has none.

  int parts() const { return measure == Measure::kPose ? 6 : measure == Measure::kRange ? 1 : 3; }
};

struct FactorGraph {
  std::vector<Node> nodes;
  std::vector<Factor> factors;

  int add(Node node) {
    nodes.push_back(std::move(node));
    return static_cast<int>(nodes.size()) - 1;
  }
  int unknowns(int node) const {
    return node == kWorld || nodes[node].fixed ? 0 : nodes[node].is_pose ? 6 : 3;
  }
  // For messages: `"J4"`, and `from "R1" to "R2" (line 14)`.
  std::string name_of(int node) const {
    return node == kWorld ? "the world" : '"' + nodes[node].name + '"';
  }
  std::string name_of(const Factor& factor) const {
    return "from " + name_of(factor.from) + " to " + name_of(factor.to) +
           (factor.line > 0 ? " (line " + std::to_string(factor.line) + ")" : "");
  }
};

}  // namespace plumbline::estimators::survey
