#include "estimators/survey/graph_uncertainty.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <stdexcept>

#include "estimators/survey/linear_factor.h"

namespace plumbline::estimators::survey {
namespace {

// Quantities go through the factor together, which vectorises.
constexpr int kBatch = 8;
using Batch = Eigen::Matrix<double, Eigen::Dynamic, kBatch, Eigen::RowMajor>;
using Lanes = Eigen::Matrix<double, 1, kBatch>;
using Columns = Eigen::SparseMatrix<double>;

std::span<const Quantity> batch_at(std::span<const Quantity> all, std::size_t first) {
  return all.subspan(first, std::min<std::size_t>(kBatch, all.size() - first));
}

}  // namespace

struct GraphUncertainty::System {
  // Without `weights`, every part of every measurement counts the same.
  System(const FactorGraph& graph, std::span<const Pose> values, std::span<const double> weights) {
    for (int node = 0; node < std::ssize(graph.nodes); ++node) {
      first_unknown.push_back(first_unknown.back() + graph.unknowns(node));
    }
    std::vector<Eigen::Triplet<double>> entries;
    for (std::size_t i = 0; i < graph.factors.size(); ++i) {
      const Factor& factor = graph.factors[i];
      const LinearFactor linear = linearise(factor, values);
      Matrix6 scale = Matrix6::Identity();
      if (!weights.empty()) scale = std::sqrt(weights[i]) * whitener(graph, factor);
      const auto add = [&](int node, const Matrix6& slope) {
        for (int row = 0; row < factor.parts(); ++row) {
          for (int part = 0; part < graph.unknowns(node); ++part) {
            entries.emplace_back(first_unknown[node] + part, first_row[i] + row, slope(row, part));
          }
        }
      };
      add(factor.from, scale * linear.by_from);
      add(factor.to, scale * linear.by_to);
      first_row.push_back(first_row.back() + factor.parts());
    }
    slopes.resize(first_unknown.back(), first_row.back());
    slopes.setFromTriplets(entries.begin(), entries.end());
    if (slopes.rows() == 0) return;
    const Columns information = slopes * slopes.transpose();
    diagonal = information.diagonal();
    cholesky.compute(information);
    pivots = cholesky.vectorD();
  }

  // The first node whose pivot keeps less than this share of its information.
  std::optional<int> loose_node(double least_share) const {
    for (Eigen::Index turn = 0; turn < pivots.size(); ++turn) {
      const int unknown = cholesky.permutationPinv().indices()[turn];
      if (pivots[turn] > least_share * diagonal[unknown]) continue;
      return std::ranges::upper_bound(first_unknown, unknown) - first_unknown.begin() - 1;
    }
    return std::nullopt;
  }

  int place_of(Eigen::Index unknown) const { return cholesky.permutationP().indices()[unknown]; }

  // With the information as L D L', this is inv(L) times the quantities. Few rows are not zero.
  Batch forward(std::span<const Quantity> quantities) const {
    Batch x = Batch::Zero(pivots.size(), kBatch);
    for (int lane = 0; lane < std::ssize(quantities); ++lane) {
      for (const Term& term : quantities[lane]) {
        const int unknown = first_unknown.at(term.node) + term.part;
        if (unknown < first_unknown.at(term.node + 1)) x(place_of(unknown), lane) += term.weight;
      }
    }
    for (Eigen::Index column = 0; column < x.rows(); ++column) {
      const Lanes known = x.row(column);
      if (known.isZero(0)) continue;
      for (Columns::InnerIterator entry(lower(), column); entry; ++entry) {
        x.row(entry.row()) -= entry.value() * known;
      }
    }
    return x;
  }

  // The covariance of every unknown with the quantities.
  Batch solve(std::span<const Quantity> quantities) const {
    Batch x = forward(quantities);
    for (Eigen::Index column = x.rows() - 1; column >= 0; --column) {
      Lanes sum = x.row(column) / pivots[column];
      for (Columns::InnerIterator entry(lower(), column); entry; ++entry) {
        sum -= entry.value() * x.row(entry.row());
      }
      x.row(column) = sum;
    }
    return x;
  }

  // How far the quantities move when one part of a measurement is off by a standard deviation.
  Lanes influence(const Batch& solved, int row) const {
    Lanes sum = Lanes::Zero();
    for (Columns::InnerIterator entry(slopes, row); entry; ++entry) {
      sum += entry.value() * solved.row(place_of(entry.row()));
    }
    return sum;
  }

  const Columns& lower() const { return cholesky.matrixL().nestedExpression(); }

  std::vector<int> first_unknown = {0};  // By node, and one past the last.
  std::vector<int> first_row = {0};      // By factor, likewise.
  Columns slopes;                        // The transpose of the whitened Jacobian.
  Eigen::VectorXd diagonal;
  Eigen::VectorXd pivots;
  Eigen::SimplicialLDLT<Columns> cholesky;
};

GraphUncertainty::GraphUncertainty(const FactorGraph& graph, std::span<const Pose> values,
                                   std::span<const double> weights)
    : system_(std::make_unique<const System>(graph, values, weights)) {
  // A precise measurement beside rough ones makes a small pivot too. The geometry alone tells
  // which.
  constexpr double kSuspectShare = 1e-6;
  constexpr double kLooseShare = 1e-10;
  constexpr double kRoundingShare = 1e-14;
  if (!system_->loose_node(kSuspectShare)) return;
  if (const std::optional<int> node = System(graph, values, {}).loose_node(kLooseShare)) {
    throw std::invalid_argument("node " + graph.name_of(*node) +
                                " is underdetermined: it can move or turn, perhaps with others, "
                                "and no measurement would change; measure it in another way too");
  }
  if (const std::optional<int> node = system_->loose_node(kRoundingShare)) {
    throw std::invalid_argument("the deviations of the measurements round node " +
                                graph.name_of(*node) + " differ too much to be solved together");
  }
}

GraphUncertainty::~GraphUncertainty() = default;

std::vector<double> GraphUncertainty::variances(std::span<const Quantity> quantities) const {
  std::vector<double> result;
  for (std::size_t first = 0; first < quantities.size(); first += kBatch) {
    const Batch x = system_->forward(batch_at(quantities, first));
    Lanes sum = Lanes::Zero();
    for (Eigen::Index i = 0; i < x.rows(); ++i) sum += x.row(i).cwiseAbs2() / system_->pivots[i];
    result.insert(result.end(), sum.begin(), sum.end());
  }
  result.resize(quantities.size());
  return result;
}

std::vector<double> GraphUncertainty::covariances(
    std::span<const Quantity> own, const GraphUncertainty& other, std::span<const Quantity> others,
    std::span<const std::pair<int, int>> shared) const {
  std::vector<double> result;
  const System& mine = *system_;
  const System& theirs = *other.system_;
  for (std::size_t first = 0; first < own.size() && !shared.empty(); first += kBatch) {
    const Batch x = mine.solve(batch_at(own, first));
    const Batch y = theirs.solve(batch_at(others, first));
    Lanes sum = Lanes::Zero();
    for (const auto& [my_factor, their_factor] : shared) {
      int their_row = theirs.first_row[their_factor];
      for (int row = mine.first_row[my_factor]; row < mine.first_row[my_factor + 1]; ++row) {
        sum += mine.influence(x, row).cwiseProduct(theirs.influence(y, their_row++));
      }
    }
    result.insert(result.end(), sum.begin(), sum.end());
  }
  result.resize(own.size());
  return result;
}

}  // namespace plumbline::estimators::survey
