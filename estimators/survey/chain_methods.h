#pragma once

#include <array>
#include <span>
#include <string_view>
#include <vector>

#include "estimators/survey/factor_graph.h"

// The methods that Lee, Jeon and Myung (2014) compare, and their measure of error.

namespace plumbline::estimators::survey {

enum class ChainMethod { kPoseGraph, kPlain, kDeepNewtonRaphson, kDeepGradientDescent };
inline constexpr std::array<std::string_view, 4> kChainMethodNames = {"pode", "plain", "deep-nr",
                                                                      "deep-gd"};

// The pose of each node. All but the pose graph need a simple chain: the first node fixed, a link
// from each node to the next, and for DEEP a pose of the last from the first or the world. They
// throw std::invalid_argument otherwise.
std::vector<Pose> solve_chain(const FactorGraph& graph, ChainMethod method);

// The normalised sums of absolute errors, equations 14 and 15, over all poses but the first.
struct ChainError {
  double translation_m = 0;
  double rotation_deg = 0;
};
ChainError chain_error(std::span<const Pose> estimate, std::span<const Pose> truth);

}  // namespace plumbline::estimators::survey
