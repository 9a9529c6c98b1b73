#include "estimators/fit/misfit.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "estimators/calibration/settings.h"

namespace plumbline::estimators {
namespace {

constexpr Eigen::Index kStepsPerRow = 4;
constexpr auto kRowsPerPeriod = static_cast<Eigen::Index>(settings::kStepsPerPeriod / kStepsPerRow);

}  // namespace

Misfit::Misfit(const StructuralModel& model, const Excitation& excitation)
    : model_(model),
      excitation_(excitation),
      groups_(2 * std::ssize(excitation.sensors) + std::ssize(excitation.rotations)),
      rows_(static_cast<Eigen::Index>(excitation.steps()) / kStepsPerRow),
      measured_(groups_ * rows_),
      weight_(groups_ * rows_),
      gain_direction_(groups_ * rows_) {
  fill(
      measured_.data(),
      [&](std::size_t step, std::size_t i) { return excitation.sensors[i].velocity_m_per_s[step]; },
      [&](std::size_t step, std::size_t i) { return excitation.rotations[i].rotation_rad[step]; });
  // A gain error adds a share of the absolute motion to the span below its sensor. `fill` takes
  // differences, so it is given running sums.
  std::vector<std::vector<float>> sums;
  for (const SensorDrive& sensor : excitation.sensors) {
    sums.push_back(sums.empty() ? std::vector<float>(excitation.steps()) : sums.back());
    for (std::size_t step = 0; step < excitation.steps(); ++step) {
      const float absolute =
          sensor.velocity_m_per_s[step] + excitation.ground_velocity_m_per_s[step];
      if (!std::isnan(absolute)) sums.back()[step] += absolute;
    }
  }
  fill(
      gain_direction_.data(), [&](std::size_t step, std::size_t i) { return sums[i][step]; },
      [](std::size_t /*step*/, std::size_t /*i*/) { return 0.0F; });
  for (Eigen::Index group = 0; group < groups_; ++group) {
    weigh(group);
    allow_for_gain(group);
  }
  // A rotation counts by its share of the sway, so that a slight one does not choose the model.
  const Eigen::Index span_groups = 2 * std::ssize(excitation.sensors);
  double sway_rad = 0;
  for (Eigen::Index group = 0; group < span_groups; group += 2) {
    sway_rad += measured_.segment(group * rows_, rows_).norm() * (kStepsPerRow - 1) / 2 *
                excitation.step_s / excitation.height_m;
  }
  for (Eigen::Index group = span_groups; group < groups_ && sway_rad > 0; ++group) {
    const double share = measured_.segment(group * rows_, rows_).norm() / sway_rad;
    weight_.segment(group * rows_, rows_) *= static_cast<float>(std::min(1.0, share / 3));
  }
}

// Integrating a Gaussian gain error out of the likelihood shrinks the residual along its direction.
void Misfit::allow_for_gain(Eigen::Index group) {
  auto direction = gain_direction_.segment(group * rows_, rows_);
  direction = direction.cwiseProduct(weight_.segment(group * rows_, rows_));
  const double size = settings::kGainDeviation * direction.norm() / settings::kLeastMisfit;
  direction.normalize();
  direction *= static_cast<float>(std::sqrt(1 - 1 / std::hypot(1, size)));
}

template <typename Velocity, typename Rotation>
void Misfit::fill(float* rows, Velocity velocity, Rotation rotation) const {
  for (std::size_t span = 0; span < excitation_.sensors.size(); ++span, rows += 2 * rows_) {
    const auto across = [&](std::size_t step) {
      return velocity(step, span) - (span > 0 ? velocity(step, span - 1) : 0);
    };
    for (Eigen::Index row = 0; row < rows_; ++row) {
      const float before = across(row * kStepsPerRow);
      const float after = across((row + 1) * kStepsPerRow - 1);
      rows[row] = after + before;
      rows[rows_ + row] = after - before;
    }
  }
  for (std::size_t i = 0; i < excitation_.rotations.size(); ++i, rows += rows_) {
    for (Eigen::Index row = 0; row < rows_; ++row) {
      rows[row] = rotation((row + 1) * kStepsPerRow - 1, i) - rotation(row * kStepsPerRow, i);
    }
  }
}

// Weaker motion counts for more than its size, since it shows the building before and after.
void Misfit::weigh(Eigen::Index group) {
  auto measured = measured_.segment(group * rows_, rows_);
  auto weight = weight_.segment(group * rows_, rows_);
  const Eigen::ArrayXf present = measured.array().isFinite().cast<float>();
  measured = measured.array().isFinite().select(measured, 0);
  weight.setZero();
  observations_.push_back(0);
  if (!(measured.squaredNorm() > 1e-30)) return;
  for (Eigen::Index row = 0; row < rows_; ++row) {
    const Eigen::Index first = std::max<Eigen::Index>(0, row - kRowsPerPeriod);
    const Eigen::Index size = std::min(row + kRowsPerPeriod, rows_) - first;
    weight[row] = measured.segment(first, size).squaredNorm() / size;
  }
  weight = present * (weight.array() / weight.maxCoeff() + 0.1F).rsqrt();
  weight /= measured.cwiseProduct(weight).norm();
  observations_.back() =
      std::min<double>(settings::kObservationsPerGroup, 2 * present.sum() / kRowsPerPeriod);
}

Eigen::MatrixXf Misfit::residuals(std::span<const Trial> trials) {
  Eigen::MatrixXf result(measured_.size(), trials.size());
  const std::size_t sensors = excitation_.sensors.size();
  const std::size_t rotations = excitation_.rotations.size();
  for (std::size_t first = 0; first < trials.size() && groups_ > 0; first += kLaneCount) {
    const auto batch =
        trials.subspan(first, std::min<std::size_t>(kLaneCount, trials.size() - first));
    model_.shake(batch, excitation_, {}, response_);
    for (std::size_t lane = 0; lane < batch.size(); ++lane) {
      auto column = result.col(first + lane);
      fill(
          column.data(),
          [&](std::size_t step, std::size_t i) {
            return response_.velocity_m_per_s[step * sensors + i][lane];
          },
          [&](std::size_t step, std::size_t i) {
            return response_.rotation_rad[step * rotations + i][lane];
          });
      column = (column - measured_).cwiseProduct(weight_);
      for (Eigen::Index group = 0; group < groups_; ++group) {
        const auto direction = gain_direction_.segment(group * rows_, rows_);
        auto rows = column.segment(group * rows_, rows_);
        rows -= direction * direction.dot(rows);
      }
    }
  }
  return result;
}

double Misfit::squares(Eigen::Index group,
                       const Eigen::Ref<const Eigen::VectorXf>& residuals) const {
  return residuals.segment(group * rows_, rows_).squaredNorm() +
         std::pow(settings::kLeastMisfit, 2);
}

double Misfit::cost(const Trial& trial, const Eigen::Ref<const Eigen::VectorXf>& residuals) const {
  double cost = dot(trial.parameters, trial.parameters) / 2;
  for (Eigen::Index group = 0; group < groups_; ++group) {
    cost += trust_ * observations_[group] / 2 * std::log(squares(group, residuals));
  }
  return std::isfinite(cost) ? cost : std::numeric_limits<double>::infinity();
}

void Misfit::linearise(Eigen::MatrixXf& residuals) const {
  for (Eigen::Index group = 0; group < groups_; ++group) {
    const double variance = squares(group, residuals.col(residuals.cols() - 1));
    residuals.middleRows(group * rows_, rows_) *=
        static_cast<float>(std::sqrt(trust_ * observations_[group] / variance));
  }
}

double Misfit::unexplained(const Trial& trial) {
  const Eigen::VectorXf all = residuals({&trial, 1});
  double sum = 0;
  double observations = 0;
  for (Eigen::Index group = 0; group < 2 * std::ssize(excitation_.sensors); group += 2) {
    sum += observations_[group] * all.segment(group * rows_, rows_).squaredNorm();
    observations += observations_[group];
  }
  return observations > 0 ? std::sqrt(sum / observations) : 0;
}

}  // namespace plumbline::estimators
