#include "estimators/survey/graph_solver.h"

#include <algorithm>
#include <numeric>

#include "estimators/survey/graph_checks.h"
#include "estimators/survey/least_squares.h"

namespace plumbline::estimators::survey {
namespace {

// With less to spare, a misfit may be one blunder spread over a loop, and not noise.
constexpr int kAmpleRedundancy = 60;

// The chi-squared quantile that lies `z` normal deviations up, after Wilson and Hilferty.
double chi_square_quantile(int freedom, double z) {
  const double spread = 2.0 / (9 * freedom);
  return freedom * std::pow(1 - spread + z * std::sqrt(spread), 3);
}

// One attempt at a solution, with each factor's error in standard deviations.
struct Fit {
  std::vector<Pose> values;
  std::vector<Vector6> errors;
  bool converged = true;

  double square(std::size_t factor) const { return errors[factor].squaredNorm(); }
  double chi_square() const {
    return std::accumulate(errors.begin(), errors.end(), 0.0, [](double sum, const Vector6& each) {
      return sum + each.squaredNorm();
    });
  }
};

class Solver {
 public:
  explicit Solver(const FactorGraph& graph) : graph_(graph) {
    for (const Factor& factor : graph.factors) {
      whiteners_.push_back(whitener(graph, factor));
      redundancy_ += factor.parts();
    }
    for (int node = 0; node < std::ssize(graph.nodes); ++node) redundancy_ -= graph.unknowns(node);
    set_gates(1);
  }

  GraphSolution solve(bool with_uncertainty) {
    const std::vector<Pose> start = best_start();
    const Fit plain = descend(Loss::kSquare, start);
    if (redundancy_ <= 0 || outliers_of(plain).empty()) {
      return conclude(plain, {}, with_uncertainty || redundancy_ < 0);
    }
    // A blunder may have bent the plain fit into a mirror solution, so this starts afresh.
    const Fit convex = descend(Loss::kHuber, start);
    if (redundancy_ >= kAmpleRedundancy) set_gates(typical_square(convex));
    const Fit robust = descend(Loss::kScaling, convex.values);
    std::vector<Outlier> outliers = outliers_of(robust);
    if (spare_without(outliers) > 0) {
      GraphSolution solution = conclude(robust, outliers, true);
      if (outliers.empty() || !has_rival(plain, robust, solution)) return solution;
    }
    GraphSolution solution = conclude(plain, {}, true);
    for (Outlier& suspect : outliers) suspect.weight = 1;
    solution.outliers = std::move(outliers);
    solution.consistent = false;
    return solution;
  }

 private:
  void set_gates(double scale) {
    constexpr double kGrossZ = 5.2;  // One sound measurement in ten million is so far off.
    gates_.clear();
    for (const Factor& factor : graph_.factors) {
      gates_.push_back(scale * chi_square_quantile(factor.parts(), kGrossZ));
    }
  }

  Fit measure(std::vector<Pose> values) const {
    Fit fit = {std::move(values)};
    for (std::size_t i = 0; i < graph_.factors.size(); ++i) {
      fit.errors.emplace_back(whiteners_[i] * linearise(graph_.factors[i], fit.values).error);
    }
    return fit;
  }

  Fit descend(Loss loss, std::vector<Pose> values) const {
    const bool converged = minimise(graph_, whiteners_, loss, gates_, values);
    Fit fit = measure(std::move(values));
    fit.converged = converged;
    return fit;
  }

  // Files of poses often come with every vertex at the origin.
  std::vector<Pose> best_start() const {
    const Fit given = measure(start_values(graph_));
    const auto is_pose = [](const Factor& factor) { return factor.measure == Measure::kPose; };
    if (!std::ranges::all_of(graph_.factors, is_pose)) return given.values;
    const Fit reckoned = measure(start_values(graph_, true));
    return reckoned.chi_square() < given.chi_square() ? reckoned.values : given.values;
  }

  // Where every deviation is understated, that is no outlier.
  double typical_square(const Fit& fit) const {
    std::vector<double> squares;
    squares.reserve(fit.errors.size());
    for (std::size_t i = 0; i < fit.errors.size(); ++i) {
      squares.push_back(fit.square(i) / chi_square_quantile(graph_.factors[i].parts(), 0));
    }
    const auto middle = squares.begin() + std::ssize(squares) / 2;
    std::ranges::nth_element(squares, middle);
    return std::max(1.0, *middle);
  }

  std::vector<Outlier> outliers_of(const Fit& fit) const {
    std::vector<Outlier> outliers;
    for (int i = 0; i < std::ssize(fit.errors); ++i) {
      if (fit.square(i) <= gates_[i]) continue;
      outliers.push_back({i, fit.errors[i].norm(), scaling_weight(fit.square(i), gates_[i])});
    }
    std::ranges::stable_sort(outliers, std::greater(), &Outlier::deviations);
    return outliers;
  }

  int spare_without(const std::vector<Outlier>& outliers) const {
    int spare = redundancy_;
    for (const Outlier& outlier : outliers) spare -= graph_.factors[outlier.factor].parts();
    return spare;
  }

  // Odometry that always errs one way bends a whole building, while each step looks sound.
  bool has_biased_offsets(const Fit& fit) const {
    constexpr double kClearBias = 6;  // In deviations of the mean.
    Vector6 sum = Vector6::Zero();
    int count = 0;
    for (std::size_t i = 0; i < fit.errors.size(); ++i) {
      if (graph_.factors[i].measure != Measure::kOffset || fit.square(i) > gates_[i]) continue;
      sum += fit.errors[i];
      ++count;
    }
    return sum.norm() > kClearBias * std::sqrt(count);
  }

  GraphSolution conclude(const Fit& fit, std::vector<Outlier> outliers,
                         bool with_uncertainty) const {
    constexpr double kMisfitZ = 3.1;  // One sound survey in a thousand fits so badly.
    GraphSolution solution = {.values = fit.values,
                              .outliers = std::move(outliers),
                              .consistent = fit.converged && !has_biased_offsets(fit),
                              .redundancy = redundancy_};
    std::vector<double> weights(graph_.factors.size(), 1.0);
    double chi_square = fit.chi_square();
    for (const Outlier& outlier : solution.outliers) {
      weights[outlier.factor] = outlier.weight;
      chi_square -= fit.square(outlier.factor);
    }
    const int spare = spare_without(solution.outliers);
    if (spare > 0 && chi_square > chi_square_quantile(spare, kMisfitZ)) {
      solution.noise_scale = std::sqrt(chi_square / spare);
      solution.consistent = solution.consistent && spare >= kAmpleRedundancy;
    }
    if (!with_uncertainty) return solution;
    for (double& weight : weights) weight /= solution.noise_scale * solution.noise_scale;
    solution.uncertainty = std::make_shared<const GraphUncertainty>(graph_, fit.values, weights);
    return solution;
  }

  // Whether a blunder in another measurement would explain the misfit as well as the outliers do.
  // It would be of size misfit / relief, and the others would show the share of it that they check.
  bool has_rival(const Fit& plain, const Fit& robust, const GraphSolution& solution) const {
    constexpr std::size_t kMostCandidates = 64;
    constexpr double kRounding = 1e-7;
    const auto relief = [&](int i) -> Vector6 { return plain.errors[i] - robust.errors[i]; };
    std::vector<int> candidates;
    for (int i = 0; i < std::ssize(plain.errors); ++i) {
      if (robust.square(i) <= gates_[i] && relief(i).norm() > 1) candidates.push_back(i);
    }
    std::ranges::stable_sort(candidates, std::greater(), [&](int i) { return relief(i).norm(); });
    candidates.resize(std::min(candidates.size(), kMostCandidates));
    std::vector<Quantity> predictions;
    for (const int i : candidates) {
      const Factor& factor = graph_.factors[i];
      const LinearFactor linear = linearise(factor, robust.values);
      const Vector6 along = whiteners_[i].transpose() * relief(i).normalized();
      Quantity& prediction = predictions.emplace_back();
      for (int part = 0; part < 6; ++part) {
        prediction.push_back({factor.to, part, along.dot(linear.by_to.col(part))});
        if (factor.from == kWorld) continue;
        prediction.push_back({factor.from, part, along.dot(linear.by_from.col(part))});
      }
    }
    double misfit = HUGE_VAL;
    for (const Outlier& outlier : solution.outliers) {
      misfit = std::min(misfit, plain.errors[outlier.factor].dot(robust.errors[outlier.factor]));
    }
    const std::vector<double> variances = solution.uncertainty->variances(predictions);
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      const double checked = 1 - variances[i] / std::pow(solution.noise_scale, 2) - kRounding;
      const double relieved = relief(candidates[i]).norm();
      const double blunder = std::max(relieved, misfit / relieved);
      if (checked * blunder * blunder < gates_[candidates[i]]) return true;
    }
    return false;
  }

  const FactorGraph& graph_;
  std::vector<Matrix6> whiteners_;
  std::vector<double> gates_;
  int redundancy_ = 0;
};

}  // namespace

GraphSolution solve_graph(const FactorGraph& graph, bool with_uncertainty) {
  check_graph(graph);
  return Solver(graph).solve(with_uncertainty);
}

}  // namespace plumbline::estimators::survey
