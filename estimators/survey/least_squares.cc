#include "estimators/survey/least_squares.h"

#include <ceres/cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <algorithm>

namespace plumbline::estimators::survey {
namespace {

// A position, and for a pose a quaternion after it.
constexpr int kPointSize = 3;
constexpr int kPoseSize = 7;
using Block = std::array<double, kPoseSize>;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Block to_block(const Pose& pose) {
  const auto [w, x, y, z] = pose.rotation.quaternion();
  return {pose.position_m.x, pose.position_m.y, pose.position_m.z, w, x, y, z};
}

Pose from_block(const double* b, int size) {
  return {size == kPoseSize ? Rotation::from_quaternion({b[3], b[4], b[5], b[6]}) : Rotation(),
          {b[0], b[1], b[2]}};
}

// SE(3), with the steps of stepped(). The costs give their derivatives by such a step, in the first
// six columns, so the manifold's own Jacobians only pick those out.
class PoseManifold final : public ceres::Manifold {
 public:
  int AmbientSize() const override { return kPoseSize; }
  int TangentSize() const override { return 6; }
  bool Plus(const double* x, const double* delta, double* sum) const override {
    std::ranges::copy(to_block(stepped(from_block(x, kPoseSize), Vector6(delta))), sum);
    return true;
  }
  bool Minus(const double* y, const double* x, double* difference) const override {
    const Pose to = from_block(y, kPoseSize);
    const Pose from = from_block(x, kPoseSize);
    std::ranges::copy((to.position_m - from.position_m).parts(), difference);
    std::ranges::copy((to.rotation * from.rotation.inverse()).turn_rad().parts(), difference + 3);
    return true;
  }
  bool PlusJacobian(const double* /*x*/, double* jacobian) const override {
    Eigen::Map<RowMajor>(jacobian, kPoseSize, 6).setIdentity();
    return true;
  }
  bool MinusJacobian(const double* /*x*/, double* jacobian) const override {
    Eigen::Map<RowMajor>(jacobian, 6, kPoseSize).setIdentity();
    return true;
  }
};

class FactorCost final : public ceres::CostFunction {
 public:
  FactorCost(const Factor& factor, const Matrix6& whitener, int from_size, int to_size)
      : factor_(factor), whitener_(whitener) {
    set_num_residuals(factor.parts());
    *mutable_parameter_block_sizes() = {from_size, to_size};
  }

  bool Evaluate(double const* const* blocks, double* residuals, double** jacobians) const override {
    const auto& sizes = parameter_block_sizes();
    const LinearFactor linear =
        linearise(factor_, from_block(blocks[0], sizes[0]), from_block(blocks[1], sizes[1]));
    for (int row = 0; row < num_residuals(); ++row) {
      const Eigen::Matrix<double, 1, 6> scale = whitener_.row(row);
      residuals[row] = scale.dot(linear.error);
      for (int side = 0; jacobians != nullptr && side < 2; ++side) {
        if (jacobians[side] == nullptr) continue;
        Eigen::Matrix<double, 1, kPoseSize> slope;
        slope << scale * (side == 0 ? linear.by_from : linear.by_to), 0;
        std::copy_n(slope.data(), sizes[side], jacobians[side] + row * sizes[side]);
      }
    }
    return true;
  }

 private:
  const Factor& factor_;
  const Matrix6& whitener_;
};

class ScalingLoss final : public ceres::LossFunction {
 public:
  explicit ScalingLoss(double gate) : gate_(gate) {}

  void Evaluate(double square, double* rho) const override {
    const bool beyond = square > gate_;
    rho[0] = beyond ? gate_ * (3 * square - gate_) / (square + gate_) : square;
    rho[1] = scaling_weight(square, gate_);
    rho[2] = beyond ? -2 * rho[1] / (square + gate_) : 0;
  }

 private:
  double gate_;
};

ceres::LossFunction* make_loss(Loss loss, double gate) {
  if (loss == Loss::kHuber) return new ceres::HuberLoss(std::sqrt(gate));
  return loss == Loss::kScaling ? new ScalingLoss(gate) : nullptr;
}

}  // namespace

double scaling_weight(double square, double gate) {
  return square > gate ? std::pow(2 * gate / (square + gate), 2) : 1;
}

bool minimise(const FactorGraph& graph, const std::vector<Matrix6>& whiteners, Loss loss,
              const std::vector<double>& gates, std::vector<Pose>& values) {
  // The tolerance on a step is relative, so map coordinates must not count in it.
  const Pose local_from_world = {.position_m = values.front().position_m * -1};
  std::vector<Block> blocks = {to_block(local_from_world)};  // The world's, and then each node's.
  for (const Pose& value : values) blocks.push_back(to_block(local_from_world * value));
  const auto block = [&](int node) { return blocks[node + 1].data(); };
  const auto size = [&](int node) {
    return node == kWorld || graph.nodes[node].is_pose ? kPoseSize : kPointSize;
  };
  PoseManifold manifold;
  ceres::Problem::Options ownership;
  ownership.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ownership.disable_all_safety_checks = true;
  ceres::Problem problem(ownership);
  for (int node = kWorld; node < std::ssize(values); ++node) {
    problem.AddParameterBlock(block(node), size(node));
    if (graph.unknowns(node) == 6) problem.SetManifold(block(node), &manifold);
    if (graph.unknowns(node) == 0) problem.SetParameterBlockConstant(block(node));
  }
  for (std::size_t i = 0; i < graph.factors.size(); ++i) {
    const Factor& factor = graph.factors[i];
    problem.AddResidualBlock(
        new FactorCost(factor, whiteners[i], size(factor.from), size(factor.to)),
        make_loss(loss, gates[i]), block(factor.from), block(factor.to));
  }
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  // The others start threads of their own, which a server that is monitoring cannot spare.
  if (ceres::IsSparseLinearAlgebraLibraryTypeAvailable(ceres::EIGEN_SPARSE)) {
    options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  }
  // The start is near, so undamped steps are the quickest. They may raise the cost for a moment.
  options.initial_trust_region_radius = options.max_trust_region_radius = 1e16;
  options.use_nonmonotonic_steps = true;
  options.max_num_iterations = 100;
  options.function_tolerance = 1e-6;
  options.parameter_tolerance = 1e-12;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  for (int node = 0; node < std::ssize(values); ++node) {
    values[node] = local_from_world.inverse() * from_block(block(node), size(node));
  }
  return summary.termination_type == ceres::CONVERGENCE;
}

}  // namespace plumbline::estimators::survey
