#pragma once

#include <array>
#include <optional>
#include <vector>

#include "estimators/structure/geometry.h"

// What is printed: a landing pad for each location, and a tag for each drone's back. Both count
// from 1. Location n has the tag36h11 ids 4n - 4 (the largest tag) to 4n - 1, and drone n 511 + n.

namespace plumbline::estimators::placement {

inline constexpr int kMostLocations = 128;
inline constexpr int kMostDrones = 75;
inline constexpr int kTagCells = 8;  // Across the black square.

struct Tag {
  int id = 0;
  double side_m = 0;  // Of the black square.
  Pose pose;          // Of its centre.

  // In the detector's order: bottom left, bottom right, top right, top left.
  std::array<Vector3, 4> corners_m() const;
};

// White paper with tags. Its origin is the landing point, or the centre of a drone's tag.
struct Sheet {
  double top_m = 0;   // The x of its top edge.
  double left_m = 0;  // The y of its left edge.
  double width_m = 0;
  double height_m = 0;
  double grid_m = 0;  // Every edge of every cell lies on a grid this fine.
  std::vector<Tag> tags;
};

// These throw std::invalid_argument for a number that has no tags.
Sheet landing_pad(int location);
Sheet back_tag(int drone);

std::optional<int> location_of_tag(int id);
std::optional<int> drone_of_tag(int id);

// Whether each cell is black, by row from the top.
std::array<std::array<bool, kTagCells>, kTagCells> black_cells(int id);

}  // namespace plumbline::estimators::placement
