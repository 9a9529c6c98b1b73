#pragma once

#include <vector>

#include "estimators/survey/factor_graph.h"

// What can be known of a graph before it is solved. Each failure is a std::invalid_argument that
// names a node.

namespace plumbline::estimators::survey {

// Refuses a graph with impossible values, a node that nothing ties to the world, collinear
// landmarks, or so many crossing measurements that solving it would exhaust the machine.
void check_graph(const FactorGraph& graph);

// A value for every node: its own start or, for those without, the end of the shortest way of
// measurements from one. With `fixed_only`, only the starts of fixed nodes are used.
std::vector<Pose> start_values(const FactorGraph& graph, bool fixed_only = false);

}  // namespace plumbline::estimators::survey
