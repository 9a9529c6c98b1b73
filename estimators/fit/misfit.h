#pragma once

#include <array>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "estimators/fit/structural_model.h"

namespace plumbline::estimators {

// How far buildings' motion is from the measured one. Each span between two sensors gives two
// groups of residuals, its velocity and its acceleration, and each measured rotation gives one.
//
// A model is never exact, so its errors are not independent from sample to sample, and the textbook
// likelihood would be sure of a wrong answer. Here a group has an unknown variance, and counts as a
// few dozen observations however long the record is: cost = sum of (n / 2) log(squares + floor).
class Misfit {
 public:
  Misfit(const StructuralModel& model, const Excitation& excitation);

  // Each trial's residuals. Each group's measured motion has a sum of squares of 1.
  std::vector<Eigen::VectorXf> residuals(std::span<const Trial> trials);

  // Minus the log posterior of a trial with these residuals.
  double cost(const Trial& trial, const Eigen::VectorXf& residuals) const;

  // Gauss and Newton's picture of the cost near a trial with these residuals, by finite
  // differences. It is the prior's alone where they are not finite.
  struct Linearised {
    Eigen::VectorXd gradient;
    Eigen::MatrixXd curvature;  // Its lower triangle.
  };
  Linearised linearise(const Trial& trial, const Eigen::VectorXf& residuals);

  // The error in the spans' velocities, as a share of them (root mean squares).
  double unexplained(const Eigen::VectorXf& residuals) const;

  // Counts the observations for this share of what they are worth to a model that is right.
  void set_trust(double trust) { trust_ = trust; }

 private:
  template <typename Store, typename Velocity, typename Rotation>
  void fill(Store store, Velocity velocity, Rotation rotation) const;
  void shake(std::span<const Trial> trials);
  void take_residuals(const Response& response, Eigen::Index first_trial);
  void weigh(Eigen::Index group);
  void allow_for_gain(Eigen::Index group);
  double squares(Eigen::Index group, const Eigen::VectorXf& residuals) const;

  const StructuralModel& model_;
  const Excitation& excitation_;
  Eigen::Index groups_;
  Eigen::Index rows_;  // In a group.
  Eigen::VectorXf measured_;
  Eigen::VectorXf weight_;
  // In each group, what a gain error would add. Its length says how much of that is forgiven.
  Eigen::VectorXf gain_direction_;
  std::vector<double> observations_;  // By group.
  double trust_ = 1;
  std::array<Response, kMostResponses> responses_;
  // The residuals of the trials last shaken, a row for each, and rows to spare for row_products().
  Eigen::MatrixXf by_trial_;
};

}  // namespace plumbline::estimators
