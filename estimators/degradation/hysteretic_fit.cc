#include "estimators/degradation/hysteretic_fit.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include <Eigen/Cholesky>

namespace plumbline::estimators {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int kRowStride = 2;  // Outputs for each row of residuals.
constexpr double kObservationsPerGroup = 20;
constexpr double kLeastMisfit = 0.03;  // Sensors' gains and clocks leave this much to any model.
constexpr double kHalfTrustedMisfit = 0.07;
constexpr double kLeastVelocityTrust = 0.06;
constexpr double kConvergedCost = 0.2;
// Laplace's estimate of the evidence is rough, so hypotheses are ranked more gently than it says.
constexpr double kEvidenceTemperature = 1.5;

// How far buildings' motion is from the measured one. Each span gives two groups of residuals, its
// velocity and its acceleration, and each group has an unknown variance.
//
// A model is never exact, so its errors are not independent from sample to sample, and the textbook
// likelihood would be sure of a wrong answer. Here a group counts as a few dozen observations
// however long the record is: cost = sum of (n / 2) log(sum of squares + floor).
class Misfit {
 public:
  Misfit(const HystereticPrior& prior, const MeasuredMotion& motion)
      : prior_(prior), shaking_{prior.shaking(motion, false), prior.shaking(motion, true)} {
    for (const int level : motion.levels) floors_.push_back(level - 1);
    rows_ = (std::max<std::size_t>(shaking_[0].outputs(), 2) - 2) / kRowStride;
    measured_.resize(groups() * rows_);
    weight_.resize(groups() * rows_);
    const double samples_per_output = prior.output_step_s() * motion.sample_rate_hz;
    for (std::size_t span = 0; span < floors_.size(); ++span) {
      differences(span, measured_.data(), [&](std::size_t output, std::size_t level) {
        return value_at(motion.displacement_m[level], motion.first + output * samples_per_output);
      });
    }
    for (int group = 0; group < groups(); ++group) weigh(group);
  }

  // Velocities still say what the period was, however crude the model.
  void discount(double trust) {
    for (int group = 0; group < groups(); ++group) {
      observations_[group] *= group % 2 == 0 ? std::max(trust, kLeastVelocityTrust) : trust;
    }
  }

  int groups() const { return 2 * static_cast<int>(floors_.size()); }
  double observations(int group) const { return observations_[group]; }
  template <typename Matrix>
  auto rows_of(int group, Matrix& residuals) const {
    return residuals.middleRows(group * rows_, rows_);
  }

  // A column for each column of parameters.
  Eigen::MatrixXf residuals(const Hypothesis& hypothesis, const MatrixXd& parameters) {
    Eigen::MatrixXf result(measured_.size(), parameters.cols());
    for (Eigen::Index first = 0; first < parameters.cols() && groups() > 0; first += kLaneCount) {
      std::vector<HystereticBuilding> batch;
      for (auto i = first; i < std::min(first + kLaneCount, parameters.cols()); ++i) {
        batch.push_back(prior_.building(
            hypothesis, {parameters.col(i).data(), std::size_t(parameters.rows())}));
      }
      shake_batch(batch, shaking_.at(hypothesis.wall), floors_, displacement_m_);
      for (std::size_t lane = 0; lane < batch.size(); ++lane) {
        auto column = result.col(first + lane);
        for (std::size_t span = 0; span < floors_.size(); ++span) {
          differences(span, column.data(), [&](std::size_t output, std::size_t level) {
            return displacement_m_[(output * floors_.size() + level) * kLaneCount + lane];
          });
        }
        column = (column - measured_).cwiseProduct(weight_);
      }
    }
    return result;
  }

  // Each group's measured motion has a sum of squares of 1.
  double squares(int group, const Eigen::MatrixXf& residuals, Eigen::Index column) const {
    return rows_of(group, residuals).col(column).squaredNorm() + std::pow(kLeastMisfit, 2);
  }

  // Minus the log posterior of each column.
  VectorXd costs(const Eigen::MatrixXf& residuals, const MatrixXd& parameters) const {
    VectorXd cost = parameters.colwise().squaredNorm() / 2;
    for (Eigen::Index i = 0; i < cost.size(); ++i) {
      for (int group = 0; group < groups(); ++group) {
        cost[i] += observations(group) / 2 * std::log(squares(group, residuals, i));
      }
      if (!std::isfinite(cost[i])) cost[i] = std::numeric_limits<double>::infinity();
    }
    return cost;
  }

 private:
  template <typename Displacement>
  void differences(std::size_t span, float* out, Displacement displacement) const {
    const auto across = [&](std::size_t output) {
      return displacement(output, span) - (span > 0 ? displacement(output, span - 1) : 0);
    };
    out += 2 * span * rows_;
    for (std::size_t row = 0; row < rows_; ++row) {
      const auto before = across(row * kRowStride);
      const auto after = across(row * kRowStride + 2);
      out[row] = after - before;
      out[rows_ + row] = after + before - 2 * across(row * kRowStride + 1);
    }
  }

  // Weaker motion counts for more than its size, since it shows the building before and after.
  void weigh(int group) {
    constexpr Eigen::Index kReach = 16;  // Rows: about a period.
    auto measured = rows_of(group, measured_);
    auto weight = rows_of(group, weight_);
    const Eigen::ArrayXf present = measured.array().isFinite().cast<float>();
    measured = measured.array().isFinite().select(measured, 0);
    for (Eigen::Index row = 0; row < measured.size(); ++row) {
      const Eigen::Index first = std::max<Eigen::Index>(0, row - kReach);
      const Eigen::Index size = std::min(row + kReach, measured.size()) - first;
      weight[row] = measured.segment(first, size).squaredNorm() / size;
    }
    if (!(measured.squaredNorm() > 1e-30)) {
      weight.setZero();
      observations_.push_back(0);
      return;
    }
    weight = present * (weight.array() / weight.maxCoeff() + 0.1F).rsqrt();
    weight /= measured.cwiseProduct(weight).norm();
    const double cycles = present.sum() / kReach;
    observations_.push_back(kObservationsPerGroup * std::min(1.0, cycles / 8));
  }

  const HystereticPrior& prior_;
  std::array<Shaking, 2> shaking_;  // Without a wall, and with one.
  std::vector<int> floors_;
  std::size_t rows_ = 0;  // In a group.
  Eigen::VectorXf measured_;
  Eigen::VectorXf weight_;
  std::vector<double> observations_;
  std::vector<float> displacement_m_;
};

struct Search {
  Hypothesis hypothesis;
  VectorXd parameters;
  MatrixXd curvature;
  double cost = std::numeric_limits<double>::infinity();
  double log_evidence = 0;
  bool converged = false;
};

// Returns whether any of the columns was better.
bool take_best(Misfit& misfit, const MatrixXd& trials, Search& search) {
  Eigen::Index best = 0;
  const double cost =
      misfit.costs(misfit.residuals(search.hypothesis, trials), trials).minCoeff(&best);
  if (!(cost < search.cost)) return false;
  search.cost = cost;
  search.parameters = trials.col(best);
  return true;
}

// Tries a grid of periods and yield drifts, which decide which valley the search starts in.
Search start_search(Misfit& misfit, const Hypothesis& hypothesis, const VectorXd& from) {
  Search search{hypothesis, from};
  MatrixXd trials = from.replicate(1, 33);
  for (int i = 0; i < 32; ++i) {
    trials(HystereticPrior::kPeriod, i) = -1.8 + 0.6 * (i % 8);
    trials(HystereticPrior::kYield, i) = -1.6 + std::floor(i / 8.0);
  }
  take_best(misfit, trials, search);
  return search;
}

void improve(Misfit& misfit, Search& search) {
  constexpr double kNudge = 0.03;  // For finite differences in single precision.
  const Eigen::Index count = search.parameters.size();
  MatrixXd nudged = search.parameters.replicate(1, count + 1);
  nudged.diagonal().array() += kNudge;
  Eigen::MatrixXf residuals = misfit.residuals(search.hypothesis, nudged);
  search.cost = misfit.costs(residuals.rightCols(1), search.parameters)[0];
  for (int group = 0; group < misfit.groups(); ++group) {
    misfit.rows_of(group, residuals) *= static_cast<float>(
        std::sqrt(misfit.observations(group) / misfit.squares(group, residuals, count)));
  }
  for (Eigen::Index i = 0; i < count; ++i) {
    residuals.col(i) = (residuals.col(i) - residuals.col(count)) / kNudge;
  }
  Eigen::MatrixXf lower = Eigen::MatrixXf::Zero(count + 1, count + 1);
  if (misfit.groups() > 0) lower.selfadjointView<Eigen::Lower>().rankUpdate(residuals.transpose());
  const MatrixXd products = lower.allFinite()
                                ? MatrixXd(lower.cast<double>().selfadjointView<Eigen::Lower>())
                                : MatrixXd::Zero(count + 1, count + 1);
  search.curvature = products.topLeftCorner(count, count) + MatrixXd::Identity(count, count);
  const VectorXd gradient = products.col(count).head(count) + search.parameters;

  // One batch tries eight amounts of damping at once.
  MatrixXd trials(count, kLaneCount);
  for (int i = 0; i < kLaneCount; ++i) {
    MatrixXd damped = search.curvature;
    damped.diagonal().array() += i < 2 ? 0 : std::pow(3.0, i - 2);
    trials.col(i) = search.parameters - (i == 0 ? 1.6 : 1) * damped.llt().solve(gradient);
  }
  const double before = search.cost;
  take_best(misfit, trials, search);
  search.converged = !(before - search.cost > kConvergedCost);
  const Eigen::LLT<MatrixXd> factor(search.curvature);
  search.log_evidence = std::log(search.hypothesis.probability) - search.cost -
                        factor.matrixLLT().diagonal().array().log().sum();
}

FittedHypothesis summarise(const Search& search, double probability) {
  const Eigen::Index count = search.parameters.size();
  const MatrixXd root = search.curvature.llt().matrixU().solve(MatrixXd::Identity(count, count));
  FittedHypothesis fitted{
      search.hypothesis, probability, {search.parameters.begin(), search.parameters.end()}};
  for (const auto& column : root.colwise())
    fitted.spread.emplace_back(column.begin(), column.end());
  return fitted;
}

double velocity_misfit(Misfit& misfit, const Search& search) {
  const Eigen::MatrixXf residuals = misfit.residuals(search.hypothesis, search.parameters);
  double squares = 0;
  double observations = 0;
  for (int group = 0; group < misfit.groups(); group += 2) {
    squares += misfit.observations(group) * misfit.rows_of(group, residuals).squaredNorm();
    observations += misfit.observations(group);
  }
  return observations > 0 ? std::sqrt(squares / observations) : 0;
}

}  // namespace

HystereticFit fit_hysteretic(const HystereticPrior& prior, const MeasuredMotion& motion,
                             double effort) {
  Misfit misfit(prior, motion);
  const std::vector<Hypothesis> hypotheses = prior.hypotheses();
  Search regular =
      start_search(misfit, hypotheses.front(), VectorXd::Zero(prior.parameter_count()));
  for (int step = 0; step < 1 + 4 * effort && !regular.converged; ++step) improve(misfit, regular);

  // The others start from what the regular building learnt of the whole, but not of single stories,
  // where it will have made up for a weak one as best it could.
  VectorXd start = regular.parameters;
  start.tail(start.size() - HystereticPrior::kZones) *= 0.3;
  std::vector<Search> searches = {regular};
  for (std::size_t i = 1; i < hypotheses.size(); ++i) {
    searches.push_back(hypotheses[i].wall ? start_search(misfit, hypotheses[i], 0 * start)
                                          : Search{hypotheses[i], start});
  }
  const int rounds = 2 + static_cast<int>(8 * effort);
  double best = 0;
  double least_misfit = 0;
  for (int round = 0; round < rounds; ++round) {
    // The lead, in log evidence, at which a search is given up: it shrinks as they converge.
    const double margin = 4 + 40.0 * effort / (round * round + 0.01);
    for (Search& search : searches) {
      if (round < 2 || search.log_evidence > best - margin) {
        if (!search.converged) improve(misfit, search);
      }
    }
    const Search& leader = *std::ranges::max_element(searches, {}, &Search::log_evidence);
    best = leader.log_evidence;
    if (round == 1) {
      // When even the leader fits badly, the building does something that no model here can, and
      // the models' differences mean less. Otherwise they would bend themselves to imitate it.
      least_misfit = velocity_misfit(misfit, leader);
      const double trust = 1 / (1 + std::pow(least_misfit / kHalfTrustedMisfit, 3));
      if (trust < 0.8) {
        misfit.discount(trust);
        for (Search& search : searches) improve(misfit, search);
        best = std::ranges::max_element(searches, {}, &Search::log_evidence)->log_evidence;
      }
    }
  }

  std::ranges::stable_sort(searches, std::greater(), &Search::log_evidence);
  HystereticFit fit{.misfit = least_misfit};
  if (!std::isfinite(best)) return {.misfit = std::numeric_limits<double>::infinity()};
  const auto weight = [&](const Search& search) {
    return search.hypothesis.probability *
           std::exp((search.log_evidence - best - std::log(search.hypothesis.probability)) /
                    kEvidenceTemperature);
  };
  double total = 0;
  for (const Search& search : searches) total += weight(search);
  for (const Search& search : searches) {
    if (weight(search) > 1e-3 * total)
      fit.hypotheses.push_back(summarise(search, weight(search) / total));
  }
  return fit;
}

std::vector<Particle> draw_particles(const HystereticPrior& prior, const HystereticFit& fit,
                                     int batches, Random& random) {
  std::array<double, 2> total{};
  for (const FittedHypothesis& fitted : fit.hypotheses) {
    total.at(fitted.hypothesis.wall) += fitted.probability;
  }
  const int with_wall = static_cast<int>(std::lround(batches * total[1] / (total[0] + total[1])));
  std::vector<Particle> particles;
  for (const bool wall : {false, true}) {
    const int count = kLaneCount * (wall ? with_wall : batches - with_wall);
    double reached = 0;  // Systematic sampling: each hypothesis gets its share, to within one.
    int drawn = 0;
    for (const FittedHypothesis& fitted : fit.hypotheses) {
      if (fitted.hypothesis.wall != wall) continue;
      reached += fitted.probability / total.at(wall) * count;
      for (; drawn < count && drawn + 0.5 < reached; ++drawn) {
        std::vector<double> parameters = fitted.mode;
        for (const auto& direction : fitted.spread) {
          const double amount = random.normal();
          for (std::size_t i = 0; i < direction.size(); ++i) parameters[i] += amount * direction[i];
        }
        Hypothesis hypothesis = fitted.hypothesis;
        if (hypothesis.weak_story) {
          const auto [first, last] = prior.zone_of(*hypothesis.weak_story);
          hypothesis.weak_story = first + static_cast<int>(random.index(last - first));
        }
        particles.push_back({wall, prior.building(hypothesis, parameters)});
      }
    }
  }
  return particles;
}

}  // namespace plumbline::estimators
