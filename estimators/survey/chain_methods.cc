#include "estimators/survey/chain_methods.h"

#include <algorithm>
#include <stdexcept>

#include "estimators/survey/graph_checks.h"
#include "estimators/survey/graph_solver.h"

namespace plumbline::estimators::survey {
namespace {

struct Chain {
  Pose base;
  std::vector<Pose> links;
  std::optional<Pose> end;  // Where the closing measurement puts the last node.

  std::vector<Pose> poses() const {
    std::vector<Pose> result = {base};
    for (const Pose& link : links) result.push_back(result.back() * link);
    return result;
  }
};

Chain as_chain(const FactorGraph& graph) {
  check_graph(graph);
  const int last = static_cast<int>(graph.nodes.size()) - 1;
  const auto refuse = [](const std::string& cause) {
    throw std::invalid_argument(cause + ", so this is no simple chain, and only pode can solve it");
  };
  if (!graph.nodes.front().fixed) refuse("node " + graph.name_of(0) + " is not fixed");
  Chain chain = {graph.nodes.front().start.value_or(Pose())};
  std::vector<std::optional<Pose>> links(last);
  for (const Factor& factor : graph.factors) {
    const auto [low, high] = std::minmax(factor.from, factor.to);
    const Pose upward = factor.from == low ? factor.measured : factor.measured.inverse();
    const bool is_pose = factor.measure == Measure::kPose;
    if (is_pose && low >= 0 && high == low + 1 && !links[low]) {
      links[low] = upward;
    } else if (is_pose && low <= 0 && high == last && !chain.end) {
      chain.end = low == kWorld ? upward : chain.base * upward;
    } else {
      refuse("the measurement " + graph.name_of(factor) + " is neither a link nor the closure");
    }
  }
  for (int node = 0; node < last; ++node) {
    if (!links[node]) refuse("node " + graph.name_of(node) + " has no link to the next");
    chain.links.push_back(*links[node]);
  }
  return chain;
}

// Along and about a module's own axes.
struct Step {
  Vector3 shift_m;
  Vector3 turn_rad;
};

// The paper's motion limits, for one update.
Step limited(const Step& step) {
  const auto within = [](const Vector3& value, const Vector3& limit) {
    return Vector3{std::clamp(value.x, -limit.x, limit.x), std::clamp(value.y, -limit.y, limit.y),
                   std::clamp(value.z, -limit.z, limit.z)};
  };
  return {within(step.shift_m, {0.01, 0.01, 0.15}),
          within(step.turn_rad, {kDegree, kDegree, kDegree})};
}

// Equations 1 and 2. The error at the chain's end goes back through the modules one at a time. A
// module's step moves the end by shift + turn x lever, and turns it by the turn.
void propagate_back(Chain& chain, ChainMethod method) {
  constexpr double kTolerance = 1e-4;
  constexpr int kMostSweeps = 100'000;
  constexpr double kRate = 0.1;
  constexpr double kMomentum = 0.3;
  // The paper sets the gradient's rate for each of its chains. This is stable for any.
  double length_m = 0;
  for (const Pose& link : chain.links) length_m += link.position_m.norm();
  const double gradient_rate = std::min(kRate, 1 / (1 + length_m * length_m));
  std::vector<Step> last_steps(chain.links.size());
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    const std::vector<Pose> poses = chain.poses();
    Pose rest;  // From the module to the chain's end.
    for (std::size_t i = chain.links.size(); i-- > 0;) {
      const Pose goal = poses[i + 1].inverse() * *chain.end;
      const Vector3 miss_m = goal.position_m - rest.position_m;
      const Vector3 miss_rad = (goal.rotation * rest.rotation.inverse()).turn_rad();
      if (std::hypot(miss_m.norm(), miss_rad.norm()) < kTolerance) return;
      const Vector3& lever_m = rest.position_m;
      Step& step = last_steps[i];
      if (method == ChainMethod::kDeepNewtonRaphson) {
        step = limited({(miss_m - miss_rad.cross(lever_m)) * kRate, miss_rad * kRate});
      } else {
        step = limited(
            {miss_m * gradient_rate + step.shift_m * kMomentum,
             (miss_rad + lever_m.cross(miss_m)) * gradient_rate + step.turn_rad * kMomentum});
      }
      chain.links[i] = chain.links[i] * Pose{Rotation::about(step.turn_rad), step.shift_m};
      rest = chain.links[i] * rest;
    }
  }
}

}  // namespace

std::vector<Pose> solve_chain(const FactorGraph& graph, ChainMethod method) {
  if (method == ChainMethod::kPoseGraph) return solve_graph(graph).values;
  Chain chain = as_chain(graph);
  if (method == ChainMethod::kPlain) return chain.poses();
  if (!chain.end) {
    throw std::invalid_argument("DEEP needs a measured pose of the last node, " +
                                graph.name_of(static_cast<int>(chain.links.size())) +
                                ", from the first");
  }
  propagate_back(chain, method);
  return chain.poses();
}

ChainError chain_error(std::span<const Pose> estimate, std::span<const Pose> truth) {
  if (estimate.size() != truth.size() || truth.size() < 2) {
    throw std::invalid_argument("the truth needs a pose for each of two or more nodes");
  }
  const auto count = static_cast<double>(truth.size() - 1);
  ChainError error;
  for (std::size_t i = 1; i < truth.size(); ++i) {
    for (const double miss_m : (estimate[i].position_m - truth[i].position_m).parts()) {
      error.translation_m += std::abs(miss_m) / count;
    }
    const Rotation miss = truth[i].rotation.inverse() * estimate[i].rotation;
    for (const double miss_rad : {miss.roll_rad(), miss.pitch_rad(), miss.yaw_rad()}) {
      error.rotation_deg += std::abs(miss_rad) / kDegree / count;
    }
  }
  return error;
}

}  // namespace plumbline::estimators::survey
