#include "estimators/drift/adaptive/filter_bank.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <cmath>
#include <numbers>

#include "estimators/simulation/simulate.h"

namespace plumbline::estimators {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kPi = std::numbers::pi;
constexpr double kPeriodS = 0.7;
constexpr double kRateHz = 100;
constexpr int kStories = 3;
// The state is (q, q') for each mode, then the ground's acceleration and its filter's other state.
constexpr int kGround = 2 * kStories;
constexpr int kStates = kGround + 2;

// x' = transition x + noise, where each level's acceleration is a row of `acceleration` times x.
struct StateSpace {
  MatrixXd transition = MatrixXd::Zero(kStates, kStates);
  MatrixXd noise = MatrixXd::Zero(kStates, kStates);
  MatrixXd acceleration = MatrixXd::Zero(kStories + 1, kStates);
  MatrixXd displacement = MatrixXd::Zero(kStories, kStates);
  double ground_variance = 0;
};

MatrixXd exponential(const MatrixXd& matrix) {
  MatrixXd term = MatrixXd::Identity(matrix.rows(), matrix.cols());
  MatrixXd sum = term;
  for (int power = 1; power < 40; ++power) {
    term = term * matrix / power;
    sum += term;
  }
  return sum;
}

// The model that the bank states for a member with its first ground spectrum: two poles at 0.6
// times the described frequency, and a zero at 0.98.
StateSpace model_of(const std::vector<Mode>& modes, double step_s) {
  StateSpace model;
  const double pole = std::exp(-2 * kPi * 0.6 / kPeriodS * step_s);
  model.transition.bottomRightCorner(2, 2) << 2 * pole, 1, -pole * pole, 0;
  VectorXd shock = VectorXd::Zero(kStates);
  shock.tail(2) << 1, -0.98;
  VectorXd impulse = shock;
  for (int step = 0; step < 1000; ++step) {
    model.ground_variance += impulse[kGround] * impulse[kGround];
    impulse = model.transition * impulse;
  }
  model.acceleration.col(kGround).setOnes();
  for (int j = 0; j < kStories; ++j) {
    const double w = angular_frequency(modes[j]);
    const double damping = std::min(
        0.9, modes[std::min(j, 1)].damping_ratio + 0.05 * j + 0.3 * std::pow(w * step_s / kPi, 4));
    MatrixXd rates(4, 4);  // Of q, q', the ground's acceleration, and its rise over a step.
    rates << 0, 1, 0, 0, -w * w, -2 * damping * w, -1, 0, 0, 0, 0, 1 / step_s, 0, 0, 0, 0;
    const MatrixXd step = exponential(rates * step_s);
    for (int row = 0; row < 2; ++row) {
      const int i = 2 * j + row;
      model.transition.row(i) = step(row, 3) * model.transition.row(kGround);
      model.transition(i, kGround) += step(row, 2) - step(row, 3);
      model.transition.block(i, 2 * j, 1, 2) = step.block(row, 0, 1, 2);
      shock[i] = step(row, 3);
    }
    model.noise(2 * j + 1, 2 * j + 1) = 0.02 * model.ground_variance * step(1, 2) * step(1, 2);
    for (int floor = 0; floor < kStories; ++floor) {
      model.displacement(floor, 2 * j) = modes[j].shape[floor];
      for (const auto& [state, column] : {std::pair{2 * j, 0}, {2 * j + 1, 1}, {kGround, 2}}) {
        model.acceleration(floor + 1, state) += modes[j].shape[floor] * rates(1, column);
      }
    }
  }
  model.noise += shock * shock.transpose();
  return model;
}

// The textbook's filter in its steady state. It takes all the sensors in one update.
struct DenseFilter {
  DenseFilter(const StateSpace& model, const std::vector<int>& levels)
      : transition(model.transition), observation(model.acceleration(levels, Eigen::all)) {
    const double missed = (levels.size() > 1 ? 0.1 : 0.06) * model.ground_variance;
    MatrixXd covariance = model.noise;
    for (int step = 0; step < 600; ++step) {
      innovations.compute(observation * covariance * observation.transpose() +
                          missed * MatrixXd::Identity(observation.rows(), observation.rows()));
      gain = innovations.solve(observation * covariance).transpose();
      covariance -= gain * observation * covariance;
      covariance = transition * covariance.selfadjointView<Eigen::Lower>() * transition.transpose();
      covariance += model.noise;
    }
  }

  void step(const VectorXd& reading) {
    state = transition * state;
    const VectorXd innovation = reading - observation * state;
    state += gain * innovation;
    squares += innovation.dot(innovations.solve(innovation));
    log_determinant += 2 * innovations.matrixLLT().diagonal().array().log().sum();
    readings += static_cast<double>(reading.size());
  }

  // Student's t with four degrees of freedom, scaled by the last block's mean square, without the
  // terms that all members share.
  double end_block() {
    const double scale = last_mean_square > 0 ? last_mean_square : squares / readings;
    const double log_likelihood =
        -(log_determinant + readings * std::log(4 * scale) + 4 * std::log(4.0) +
          (4 + readings) * std::log1p(squares / (4 * scale))) /
        2;
    last_mean_square = squares / readings;
    squares = log_determinant = readings = 0;
    return log_likelihood;
  }

  MatrixXd transition;
  MatrixXd observation;
  MatrixXd gain;
  Eigen::LLT<MatrixXd> innovations;
  VectorXd state = VectorXd::Zero(kStates);
  double squares = 0;
  double log_determinant = 0;
  double readings = 0;
  double last_mean_square = 0;
};

// The largest difference between two series, against the largest value of the expected one.
struct Mismatch {
  void add(const std::vector<double>& actual, const VectorXd& expected) {
    for (int i = 0; i < expected.size(); ++i) {
      difference = std::max(difference, std::abs(actual[i] - expected[i]));
      peak = std::max(peak, std::abs(expected[i]));
    }
  }

  double difference = 0;
  double peak = 0;
};

// The sensors on `levels` that are not on `working` read NaN.
void expect_dense_filter(const std::vector<int>& levels, const std::vector<int>& working) {
  BuildingModel building = {.story_heights_m = std::vector(kStories, 3.5)};
  building.axes[0].period_s = kPeriodS;
  for (const int level : working) building.sensors.push_back({level});
  const auto record =
      simulate(building, {.duration_s = 8, .lead_in_s = 0, .tail_s = 0}).acceleration_m_per_s2;
  FilterBank bank({.building = make_shear_building(building, 0),
                   .levels = levels,
                   .options = {.sample_rate_hz = kRateHz}},
                  FilterBank::Grid::kCoarse);
  // Short, near and long periods of the described frame, and a wall.
  for (const int member : {0, 7, bank.periods() - 1, 2 * bank.grounds() * bank.periods() + 9}) {
    SCOPED_TRACE(member);
    // The bank stops iterating for its gains when they have nearly converged. That leaves most
    // error at the shortest period, which has no neighbour to start from.
    const double slack = member == 0 ? 20 : 1;
    bank.restart();
    const StateSpace model = model_of(bank.modes_of(member), bank.samples_per_step() / kRateHz);
    DenseFilter dense(model, working);
    Mismatch displacement;
    Mismatch acceleration;
    VectorXd mean = VectorXd::Zero(std::ssize(working));
    std::vector<float> log_likelihood(bank.members());
    for (std::size_t t = 0; t < record.front().size(); ++t) {
      std::vector<double> frame(levels.size(), NAN);
      for (int i = 0; i < mean.size(); ++i) {
        frame[std::ranges::find(levels, working[i]) - levels.begin()] = record[i][t];
        mean[i] += record[i][t] / bank.samples_per_step();
      }
      if (!bank.push(frame)) continue;
      dense.step(mean);
      mean.setZero();
      std::vector<double> floors_m(kStories);
      bank.add_displacement(member, 1, floors_m);
      displacement.add(floors_m, model.displacement * dense.state);
      std::vector<double> by_level(kStories + 1);
      bank.add_acceleration(member, 1, by_level);
      acceleration.add(by_level, model.acceleration * dense.state);
      if (!bank.block_complete()) continue;
      bank.end_block(0, log_likelihood);
      EXPECT_NEAR(log_likelihood[member], dense.end_block(), 0.01 * slack) << "sample " << t;
    }
    EXPECT_LT(displacement.difference, 5e-4 * slack * displacement.peak);
    EXPECT_LT(acceleration.difference, 5e-4 * slack * acceleration.peak);
  }
}

TEST(FilterBank, AMemberIsTheKalmanFilterOfARoofSensor) {
  expect_dense_filter({3}, {3});
}

TEST(FilterBank, AMemberIsTheKalmanFilterOfThreeSensors) {
  expect_dense_filter({0, 1, 3}, {0, 1, 3});
}

TEST(FilterBank, AMemberIsTheKalmanFilterOfTheSensorsThatWork) {
  expect_dense_filter({0, 1, 3}, {1, 3});
}

}  // namespace
}  // namespace plumbline::estimators
