#include "estimators/survey/graph_checks.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <deque>
#include <functional>
#include <stdexcept>

namespace plumbline::estimators::survey {
namespace {

[[noreturn]] void refuse(const std::string& cause) {
  throw std::invalid_argument(cause);
}

bool is_sane(const Pose& pose) {
  constexpr double kFarthestM = 1e8;  // Map and earth-centred coordinates fit.
  return pose.position_m.norm() < kFarthestM &&
         std::isfinite((pose.rotation * Vector3{1, 1, 1}).norm());
}

void check_values(const FactorGraph& graph) {
  const int count = static_cast<int>(graph.nodes.size());
  if (graph.factors.empty()) refuse("there are no measurements");
  for (int node = 0; node < count; ++node) {
    if (!is_sane(graph.nodes[node].start.value_or(Pose()))) {
      refuse("node " + graph.name_of(node) + " has an impossible place; give it in metres");
    }
  }
  for (const Factor& factor : graph.factors) {
    if (factor.from < kWorld || factor.from >= count || factor.to < 0 || factor.to >= count) {
      refuse("a measurement names a node that the graph lacks");
    }
    const auto fail = [&](const char* cause) {
      refuse("the measurement " + graph.name_of(factor) + cause);
    };
    const bool from_pose = factor.from == kWorld || graph.nodes[factor.from].is_pose;
    if (factor.from == factor.to) fail(" joins a node to itself");
    if (!is_sane(factor.measured)) fail(" has an impossible value; give it in metres");
    if (factor.measure == Measure::kRange && factor.measured.position_m.x <= 0) {
      fail(" is a range, and must be above zero");
    }
    if ((factor.measure == Measure::kMount && !from_pose) ||
        (factor.measure == Measure::kPose && !(from_pose && graph.nodes[factor.to].is_pose))) {
      fail(" needs a pose where the graph has a point");
    }
  }
}

// Breadth first from the world and the nodes that are `reached`. `cross(factor, known, other)` says
// whether a factor leads from one of its nodes to the other.
void spread(const FactorGraph& graph, std::vector<bool>& reached,
            const std::function<bool(const Factor&, int, int)>& cross) {
  std::vector<std::vector<const Factor*>> touching(graph.nodes.size() + 1);  // The world's first.
  for (const Factor& factor : graph.factors) {
    touching[factor.from + 1].push_back(&factor);
    touching[factor.to + 1].push_back(&factor);
  }
  std::deque<int> queue = {kWorld};
  for (int node = 0; node < std::ssize(reached); ++node) {
    if (reached[node]) queue.push_back(node);
  }
  for (; !queue.empty(); queue.pop_front()) {
    const int known = queue.front();
    for (const Factor* factor : touching[known + 1]) {
      const int other = factor->from == known ? factor->to : factor->from;
      if (other == kWorld || reached[other] || !cross(*factor, known, other)) continue;
      reached[other] = true;
      queue.push_back(other);
    }
  }
}

void check_connected(const FactorGraph& graph) {
  std::vector<bool> reached;
  reached.reserve(graph.nodes.size());
  for (const Node& node : graph.nodes) reached.push_back(node.fixed);
  spread(graph, reached, [](const Factor&, int, int) { return true; });
  const auto lost = std::find(reached.begin(), reached.end(), false);
  if (lost == reached.end()) return;
  refuse("node " + graph.name_of(static_cast<int>(lost - reached.begin())) +
         " is disconnected: no way of measurements leads to it from a prior or a fixed node");
}

bool are_collinear(const std::vector<Vector3>& points_m) {
  constexpr double kLeastBreadth = 0.01;  // As a share of the length.
  const auto farthest_from = [&](const Vector3& point_m) {
    return std::ranges::max(points_m, {},
                            [&](const Vector3& each) { return (each - point_m).norm(); });
  };
  const Vector3 end_m = farthest_from(points_m.front());
  const Vector3 along_m = farthest_from(end_m) - end_m;
  return std::ranges::all_of(points_m, [&](const Vector3& each) {
    return (each - end_m).cross(along_m).norm() <= kLeastBreadth * along_m.dot(along_m);
  });
}

void check_landmarks(const FactorGraph& graph) {
  std::vector<std::vector<Vector3>> mounted(graph.nodes.size());
  std::vector<bool> measured_otherwise(graph.nodes.size());
  for (const Factor& factor : graph.factors) {
    measured_otherwise[factor.to] = true;
    if (factor.from == kWorld) continue;
    if (factor.measure == Measure::kMount) {
      mounted[factor.from].push_back(factor.measured.position_m);
    } else {
      measured_otherwise[factor.from] = true;
    }
  }
  for (int node = 0; node < std::ssize(mounted); ++node) {
    if (mounted[node].size() < 3 && !measured_otherwise[node] && !graph.nodes[node].fixed) {
      refuse("node " + graph.name_of(node) +
             " is underdetermined: it needs three mounts, and has " +
             std::to_string(mounted[node].size()));
    }
    if (mounted[node].size() < 3 || !are_collinear(mounted[node])) continue;
    refuse("the landmarks on node " + graph.name_of(node) +
           " are collinear, so a turn about their line cannot be seen; move one off the line");
  }
}

// Counts the Cholesky factor's entries by node, along its elimination tree (Davis's LDL), and stops
// as soon as there are too many.
void check_effort(const FactorGraph& graph) {
  constexpr int kSmallGraph = 300;
  constexpr double kMostBlockProducts = 4e7;  // A few seconds for each of the solver's steps.
  const int count = static_cast<int>(graph.nodes.size());
  if (count < kSmallGraph) return;
  std::vector<Eigen::Triplet<double>> links;
  links.reserve(count + 2 * graph.factors.size());
  for (int node = 0; node < count; ++node) links.emplace_back(node, node, 1);
  for (const Factor& factor : graph.factors) {
    if (factor.from == kWorld) continue;
    links.emplace_back(factor.from, factor.to, 1);
    links.emplace_back(factor.to, factor.from, 1);
  }
  Eigen::SparseMatrix<double> pattern(count, count);
  pattern.setFromTriplets(links.begin(), links.end());
  Eigen::AMDOrdering<int>::PermutationType order;
  Eigen::AMDOrdering<int>()(pattern, order);
  const Eigen::AMDOrdering<int>::PermutationType turn_of = order.inverse();
  std::vector<int> parent(count, -1);
  std::vector<int> visited(count, -1);
  std::vector<int> entries(count);
  double products = 0;
  for (int turn = 0; turn < count; ++turn) {
    visited[turn] = turn;
    const int node = order.indices()[turn];
    for (Eigen::SparseMatrix<double>::InnerIterator link(pattern, node); link; ++link) {
      for (int i = turn_of.indices()[link.row()]; i < turn && visited[i] != turn; i = parent[i]) {
        if (parent[i] < 0) parent[i] = turn;
        visited[i] = turn;
        products += ++entries[i];
      }
    }
    if (products < kMostBlockProducts) continue;
    refuse("too many measurements cross near node " + graph.name_of(node) +
           " for the survey to be solved; split it, or keep fewer of them");
  }
}

}  // namespace

void check_graph(const FactorGraph& graph) {
  check_values(graph);
  check_connected(graph);
  check_landmarks(graph);
  check_effort(graph);
}

std::vector<Pose> start_values(const FactorGraph& graph, bool fixed_only) {
  std::vector<Pose> values;
  std::vector<bool> reached;
  for (const Node& node : graph.nodes) {
    values.push_back(node.start.value_or(Pose()));
    reached.push_back(node.fixed || (node.start && !fixed_only));
  }
  spread(graph, reached, [&](const Factor& factor, int known, int other) {
    const Pose base = known == kWorld ? Pose() : values[known];
    const bool forward = known == factor.from;
    const Vector3& measured_m = factor.measured.position_m;
    if (factor.measure == Measure::kPose) {
      values[other] = base * (forward ? factor.measured : factor.measured.inverse());
    } else if (graph.nodes[other].is_pose || factor.measure == Measure::kRange) {
      return false;
    } else if (factor.measure == Measure::kOffset) {
      values[other].position_m = base.position_m + measured_m * (forward ? 1 : -1);
    } else {
      values[other].position_m = base * measured_m;
    }
    return true;
  });
  const auto lost = std::find(reached.begin(), reached.end(), false);
  if (lost == reached.end()) return values;
  refuse("node " + graph.name_of(static_cast<int>(lost - reached.begin())) +
         " needs a place to start from, since its measurements allow mirror solutions; give it "
         "as installed");
}

}  // namespace plumbline::estimators::survey
