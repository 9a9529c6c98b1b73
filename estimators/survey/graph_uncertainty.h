#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "estimators/survey/factor_graph.h"

namespace plumbline::estimators::survey {

// A weighted sum of the nodes' errors. Parts 0 to 2 are along the world's axes, and 3 to 5 about
// them.
struct Term {
  int node = 0;
  int part = 0;
  double weight = 1;
};
using Quantity = std::vector<Term>;

// The marginal covariances of a solved graph, from the sparse Cholesky factor of its information
// matrix. Ceres's own Covariance would solve for every column, and cannot name a loose node.
class GraphUncertainty {
 public:
  // `weights` scale each factor's information. Throws std::invalid_argument, naming a node, for a
  // graph that is underdetermined.
  GraphUncertainty(const FactorGraph& graph, std::span<const Pose> values,
                   std::span<const double> weights);
  ~GraphUncertainty();

  std::vector<double> variances(std::span<const Quantity> quantities) const;

  // Between each of `own` and the same of `others`, in another graph. `shared` pairs the factors of
  // the two that are one measurement, and so have one error.
  std::vector<double> covariances(std::span<const Quantity> own, const GraphUncertainty& other,
                                  std::span<const Quantity> others,
                                  std::span<const std::pair<int, int>> shared) const;

 private:
  struct System;
  std::unique_ptr<const System> system_;
};

}  // namespace plumbline::estimators::survey
