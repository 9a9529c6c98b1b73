#pragma once

#include <memory>
#include <vector>

#include "estimators/survey/graph_uncertainty.h"

namespace plumbline::estimators::survey {

struct Outlier {
  int factor = 0;
  double deviations = 0;  // The size of its error.
  double weight = 1;      // The share of its information that was used.
};

struct GraphSolution {
  std::vector<Pose> values;       // By node.
  std::vector<Outlier> outliers;  // The worst first.
  // False when the measurements contradict each other and too few remain to tell which is wrong,
  // as in a single loop, or when the offsets share a bias. The deviations then promise nothing, and
  // `outliers` are only suspects.
  bool consistent = true;
  int redundancy = 0;  // The measured parts less the unknown ones.
  // Above 1 when the errors are clearly larger than stated. `uncertainty` allows for it.
  double noise_scale = 1;
  std::shared_ptr<const GraphUncertainty> uncertainty;
};

// The most probable values of all nodes together: Lee, Jeon and Myung's PODE for a chain, and
// Thoms, Al-Sabbag and Narasimhan's equation 12 for joints. Gross outliers are down-weighted.
// Throws std::invalid_argument, naming a node, for a graph that cannot be solved. Without
// `with_uncertainty` it is quicker, but may miss that the graph is underdetermined.
GraphSolution solve_graph(const FactorGraph& graph, bool with_uncertainty = true);

}  // namespace plumbline::estimators::survey
