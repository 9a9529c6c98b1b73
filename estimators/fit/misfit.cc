#include "estimators/fit/misfit.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "estimators/calibration/settings.h"
#include "estimators/fit/row_products.h"

namespace plumbline::estimators {
namespace {

constexpr Eigen::Index kStepsPerRow = 4;
constexpr auto kRowsPerPeriod = static_cast<Eigen::Index>(settings::kStepsPerPeriod / kStepsPerRow);

using LaneArray = Eigen::Array<float, kLaneCount, 1>;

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
      [&](Eigen::Index row, float value) { measured_[row] = value; },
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
  fill([&](Eigen::Index row, float value) { gain_direction_[row] = value; },
       [&](std::size_t step, std::size_t i) { return sums[i][step]; },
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

// For one series of floats, or for a batch's of LaneArray.
template <typename Store, typename Velocity, typename Rotation>
void Misfit::fill(Store store, Velocity velocity, Rotation rotation) const {
  Eigen::Index first = 0;
  for (std::size_t span = 0; span < excitation_.sensors.size(); ++span, first += 2 * rows_) {
    for (Eigen::Index row = 0; row < rows_; ++row) {
      auto before = velocity(row * kStepsPerRow, span);
      auto after = velocity((row + 1) * kStepsPerRow - 1, span);
      if (span > 0) {
        before -= velocity(row * kStepsPerRow, span - 1);
        after -= velocity((row + 1) * kStepsPerRow - 1, span - 1);
      }
      store(first + row, after + before);
      store(first + rows_ + row, after - before);
    }
  }
  for (std::size_t i = 0; i < excitation_.rotations.size(); ++i, first += rows_) {
    for (Eigen::Index row = 0; row < rows_; ++row) {
      store(first + row,
            rotation((row + 1) * kStepsPerRow - 1, i) - rotation(row * kStepsPerRow, i));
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

// Flattening leaves plain vector arithmetic, with the lanes in registers.
[[gnu::flatten]] void Misfit::take_residuals(const Response& response, Eigen::Index first_trial) {
  const std::size_t sensors = excitation_.sensors.size();
  const std::size_t rotations = excitation_.rotations.size();
  // Maps, since the compiler would read a member's pointer again after each store.
  using Column = Eigen::Map<const Eigen::VectorXf>;
  const Column measured(measured_.data(), measured_.size());
  const Column weight(weight_.data(), weight_.size());
  const Column direction(gain_direction_.data(), gain_direction_.size());
  const std::span<const Lanes> velocity = response.velocity_m_per_s;
  const std::span<const Lanes> rotation = response.rotation_rad;
  auto lanes = Eigen::ArrayXXf::Map(by_trial_.data(), by_trial_.rows(), by_trial_.cols())
                   .middleRows<kLaneCount>(first_trial);
  fill([&](Eigen::Index row,
           const LaneArray& value) { lanes.col(row) = (value - measured[row]) * weight[row]; },
       [&](std::size_t step, std::size_t i) {
         return LaneArray(velocity[step * sensors + i].data());
       },
       [&](std::size_t step, std::size_t i) {
         return LaneArray(rotation[step * rotations + i].data());
       });
  for (Eigen::Index first = 0; first < measured.size(); first += rows_) {
    const Eigen::Index end = first + rows_;
    LaneArray along = LaneArray::Zero();
    for (Eigen::Index row = first; row < end; ++row) along += lanes.col(row) * direction[row];
    for (Eigen::Index row = first; row < end; ++row) lanes.col(row) -= along * direction[row];
  }
}

void Misfit::shake(std::span<const Trial> trials) {
  static_assert(kMostShaken % kRowProductsMultiple == 0);
  const std::size_t padded = (trials.size() + kMostShaken - 1) / kMostShaken * kMostShaken;
  by_trial_.resize(static_cast<Eigen::Index>(padded), measured_.size());
  for (std::size_t first = 0; first < padded && groups_ > 0; first += kLaneCount) {
    if (first % kMostShaken == 0) {
      model_.shake(trials.subspan(first, std::min(kMostShaken, trials.size() - first)), excitation_,
                   {}, responses_);
    }
    if (first < trials.size()) {
      take_residuals(responses_.at(first % kMostShaken / kLaneCount), first);
    } else {
      by_trial_.middleRows<kLaneCount>(first).setZero();
    }
  }
}

std::vector<Eigen::VectorXf> Misfit::residuals(std::span<const Trial> trials) {
  shake(trials);
  std::vector<Eigen::VectorXf> result;
  result.reserve(trials.size());
  for (std::size_t i = 0; i < trials.size(); ++i) result.emplace_back(by_trial_.row(i));
  return result;
}

double Misfit::squares(Eigen::Index group, const Eigen::VectorXf& residuals) const {
  return residuals.segment(group * rows_, rows_).squaredNorm() +
         std::pow(settings::kLeastMisfit, 2);
}

double Misfit::cost(const Trial& trial, const Eigen::VectorXf& residuals) const {
  double cost = dot(trial.parameters, trial.parameters) / 2;
  for (Eigen::Index group = 0; group < groups_; ++group) {
    cost += trust_ * observations_[group] / 2 * std::log(squares(group, residuals));
  }
  return std::isfinite(cost) ? cost : std::numeric_limits<double>::infinity();
}

Misfit::Linearised Misfit::linearise(const Trial& trial, const Eigen::VectorXf& residuals) {
  constexpr double kNudge = 0.03;  // Large enough for single precision.
  const Eigen::Index count = std::ssize(trial.parameters);
  std::vector nudged(count, trial);
  for (Eigen::Index i = 0; i < count; ++i) nudged[i].parameters[i] += kNudge;
  shake(nudged);

  // Each group is scaled so that half its sum of squares has the cost's slope.
  Eigen::MatrixXf& slopes = by_trial_;
  Eigen::VectorXf scaled(residuals.size());
  for (Eigen::Index group = 0; group < groups_; ++group) {
    const double scale = std::sqrt(trust_ * observations_[group] / squares(group, residuals));
    const auto per_nudge = static_cast<float>(scale / kNudge);
    for (Eigen::Index row = group * rows_; row < (group + 1) * rows_; ++row) {
      slopes.col(row) = (slopes.col(row).array() - residuals[row]) * per_nudge;
      scaled[row] = static_cast<float>(scale) * residuals[row];
    }
  }
  const std::vector<float> products =
      row_products({slopes.data(), static_cast<std::size_t>(slopes.size())}, slopes.rows());
  const Eigen::MatrixXf lower = Eigen::MatrixXf::Map(products.data(), slopes.rows(), slopes.rows())
                                    .topLeftCorner(count, count)
                                    .triangularView<Eigen::Lower>();
  const Eigen::VectorXf gradient = slopes.topRows(count) * scaled;

  Linearised result{Eigen::VectorXd::Map(trial.parameters.data(), count),
                    Eigen::MatrixXd::Identity(count, count)};
  if (lower.allFinite() && gradient.allFinite()) {
    result.gradient += gradient.cast<double>();
    result.curvature += lower.cast<double>();
  }
  return result;
}

double Misfit::unexplained(const Eigen::VectorXf& residuals) const {
  double sum = 0;
  double observations = 0;
  for (Eigen::Index group = 0; group < 2 * std::ssize(excitation_.sensors); group += 2) {
    sum += observations_[group] * residuals.segment(group * rows_, rows_).squaredNorm();
    observations += observations_[group];
  }
  return observations > 0 ? std::sqrt(sum / observations) : 0;
}

}  // namespace plumbline::estimators
