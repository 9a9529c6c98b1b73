#pragma once

#include <array>

// Eight floats side by side, in loops simple enough for the compiler to vectorise.

namespace plumbline::estimators {

inline constexpr int kLaneCount = 8;
using Lanes = std::array<float, kLaneCount>;

// `body` may touch only its own lane.
template <typename Body>
inline void each_lane(Body body) {
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
  for (int lane = 0; lane < kLaneCount; ++lane) body(lane);
}

// std::max's references keep a loop from being vectorised.
inline float larger(float left, float right) {
  return left > right ? left : right;
}

}  // namespace plumbline::estimators
