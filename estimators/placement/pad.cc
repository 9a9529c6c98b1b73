#include "estimators/placement/pad.h"

#include <apriltag/apriltag.h>
#include <apriltag/tag36h11.h>

#include <memory>
#include <stdexcept>
#include <string>

namespace plumbline::estimators::placement {
namespace {

constexpr int kTagsOnPad = 4;
constexpr int kFirstDroneTag = kTagsOnPad * kMostLocations;

void check_number(const std::string& what, int number, int most) {
  if (number >= 1 && number <= most) return;
  throw std::invalid_argument("there is no " + what + " " + std::to_string(number) +
                              "; the tags suffice for 1 to " + std::to_string(most));
}

}  // namespace

std::array<Vector3, 4> Tag::corners_m() const {
  const double half = side_m / 2;
  return {pose * Vector3{-half, -half, 0}, pose * Vector3{-half, half, 0},
          pose * Vector3{half, half, 0}, pose * Vector3{half, -half, 0}};
}

// The sizes are the paper's. The smallest tag is the landing point, since it stays in view longest.
// The others crowd round it, each with a white margin of one of its cells, and all fit on A3.
Sheet landing_pad(int location) {
  check_number("location", location, kMostLocations);
  const int first = kTagsOnPad * (location - 1);
  return {.top_m = 0.133,
          .left_m = -0.301,
          .width_m = 0.42,
          .height_m = 0.294,
          .grid_m = 0.0035,
          .tags = {{first, 0.224, {.position_m = {-0.014, -0.154, 0}}},
                   {first + 1, 0.112, {.position_m = {-0.084, 0.042, 0}}},
                   {first + 2, 0.056, {.position_m = {0.049, 0.014, 0}}},
                   {first + 3, 0.028, {}}}};
}

Sheet back_tag(int drone) {
  check_number("drone", drone, kMostDrones);
  return {.top_m = 0.05,
          .left_m = -0.05,
          .width_m = 0.1,
          .height_m = 0.1,
          .grid_m = 0.01,
          .tags = {{kFirstDroneTag + drone - 1, 0.08, {}}}};
}

std::optional<int> location_of_tag(int id) {
  if (id < 0 || id >= kFirstDroneTag) return std::nullopt;
  return id / kTagsOnPad + 1;
}

std::optional<int> drone_of_tag(int id) {
  if (id < kFirstDroneTag || id >= kFirstDroneTag + kMostDrones) return std::nullopt;
  return id - kFirstDroneTag + 1;
}

std::array<std::array<bool, kTagCells>, kTagCells> black_cells(int id) {
  if (!location_of_tag(id) && !drone_of_tag(id)) {
    throw std::invalid_argument("tag36h11 has no id " + std::to_string(id));
  }
  const std::unique_ptr<apriltag_family_t, decltype(&tag36h11_destroy)> family(tag36h11_create(),
                                                                               tag36h11_destroy);
  std::array<std::array<bool, kTagCells>, kTagCells> cells{};
  for (auto& row : cells) row.fill(true);
  for (unsigned bit = 0; bit < family->nbits; ++bit) {
    const bool white = (family->codes[id] >> (family->nbits - 1 - bit) & 1) != 0;
    cells.at(family->bit_y[bit]).at(family->bit_x[bit]) = !white;
  }
  return cells;
}

}  // namespace plumbline::estimators::placement
