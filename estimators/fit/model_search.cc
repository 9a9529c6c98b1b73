#include "estimators/fit/model_search.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <ranges>

#include <Eigen/Cholesky>

#include "estimators/calibration/settings.h"
#include "estimators/fit/misfit.h"

namespace plumbline::estimators {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Descent {
  Trial trial;
  Eigen::VectorXf residuals;  // The trial's.
  MatrixXd curvature_root;    // Cholesky's lower factor.
  double cost = kInfinity;
  double log_evidence = -kInfinity;
  int steps = 0;
  bool converged = false;
  std::map<StructuralSystem, double> stands_for;  // A variant's share of each system.

  double log_weight() const {
    return std::log(trial.candidate.probability) + log_evidence / settings::kEvidenceTemperature;
  }
};

void take_best(const Misfit& misfit, std::span<const Trial> trials,
               std::span<Eigen::VectorXf> residuals, Descent& descent) {
  for (std::size_t i = 0; i < trials.size(); ++i) {
    const double cost = misfit.cost(trials[i], residuals[i]);
    if (!(cost < descent.cost)) continue;
    descent.cost = cost;
    descent.trial = trials[i];
    descent.residuals = std::move(residuals[i]);
  }
}

// From where the descent stands, or from one of the model's starting points if that is better.
void choose_start(const StructuralModel& model, Misfit& misfit, Descent& descent) {
  std::vector<Trial> trials;
  for (const auto& start : model.starting_points())
    trials.push_back({descent.trial.candidate, start});
  trials.front() = descent.trial;
  std::vector<Eigen::VectorXf> residuals = misfit.residuals(trials);
  descent.residuals = residuals.front();
  take_best(misfit, trials, residuals, descent);
}

// For those that have not chosen a start.
void find_residuals(Misfit& misfit, std::span<Descent> descents) {
  std::vector<Trial> trials;
  for (const Descent& descent : descents) {
    if (descent.residuals.size() == 0) trials.push_back(descent.trial);
  }
  std::vector<Eigen::VectorXf> residuals = misfit.residuals(trials);
  auto next = residuals.begin();
  for (Descent& descent : descents) {
    if (descent.residuals.size() == 0) descent.residuals = std::move(*next++);
  }
}

// Adds kLaneCount steps of Levenberg and Marquardt to try: a long one, Newton's, and six amounts of
// damping.
void propose_steps(Misfit& misfit, Descent& descent, std::vector<Trial>& trials) {
  const auto [gradient, curvature] = misfit.linearise(descent.trial, descent.residuals);
  const auto propose = [&](const VectorXd& step) {
    VectorXd::Map(trials.emplace_back(descent.trial).parameters.data(), step.size()) -= step;
  };
  const Eigen::LLT<MatrixXd> factors(curvature);
  descent.curvature_root = factors.matrixLLT();
  const VectorXd newton = factors.solve(gradient);
  propose(1.6 * newton);
  propose(newton);
  for (int i = 0; i < kLaneCount - 2; ++i) {
    MatrixXd damped = curvature;
    damped.diagonal().array() += std::pow(3.0, i);
    propose(damped.llt().solve(gradient));
  }
}

void take_step(const Misfit& misfit, std::span<const Trial> trials,
               std::span<Eigen::VectorXf> residuals, Descent& descent) {
  constexpr double kConvergedCost = 0.2;
  const double before = descent.cost = misfit.cost(descent.trial, descent.residuals);
  take_best(misfit, trials, residuals, descent);
  descent.converged = !(before - descent.cost > kConvergedCost);
  descent.log_evidence = -descent.cost - descent.curvature_root.diagonal().array().log().sum();
  if (!std::isfinite(descent.log_evidence)) descent.log_evidence = -kInfinity;
  ++descent.steps;
}

// One step for each. As many of them as can be shaken together try their steps at once.
void descend(Misfit& misfit, std::span<Descent* const> descents) {
  for (std::size_t first = 0; first < descents.size(); first += kMostResponses) {
    const auto together =
        descents.subspan(first, std::min(kMostResponses, descents.size() - first));
    std::vector<Trial> trials;
    for (Descent* descent : together) propose_steps(misfit, *descent, trials);
    std::vector<Eigen::VectorXf> residuals = misfit.residuals(trials);
    for (std::size_t i = 0; i < together.size(); ++i) {
      take_step(misfit, std::span(trials).subspan(i * kLaneCount, kLaneCount),
                std::span(residuals).subspan(i * kLaneCount), *together[i]);
    }
  }
}

const Descent& leader_of(const std::vector<Descent>& descents) {
  return *std::ranges::max_element(descents, {}, &Descent::log_weight);
}

// Takes each descent to so many steps. The lead at which one is given up shrinks as it converges.
void race(Misfit& misfit, std::vector<Descent>& descents, int steps, double effort) {
  for (int round = 0; round < steps; ++round) {
    const double best = leader_of(descents).log_weight();
    std::vector<Descent*> running;
    for (Descent& descent : descents) {
      if (descent.converged || descent.steps > round) continue;
      const double margin = 3 + 30 * effort / (descent.steps * descent.steps);
      if (descent.steps == 0 || descent.log_weight() > best - margin) running.push_back(&descent);
    }
    descend(misfit, running);
  }
}

// The weight of each system within a family of regular candidates. They sum to 1.
std::map<StructuralSystem, double> shares_in(std::span<const Descent> regular,
                                             const Descent& best) {
  std::map<StructuralSystem, double> shares;
  double total = 0;
  for (const Descent& descent : regular) {
    if (descent.trial.candidate.family != best.trial.candidate.family) continue;
    total += shares[descent.trial.candidate.system] =
        std::exp(descent.log_weight() - best.log_weight());
  }
  for (auto& [system, share] : shares) share /= total;
  return shares;
}

// The best of each family stands for the whole family. Its variants start from what it learnt of
// the building, but not of single stories, where it made up for an irregular one as best it could.
void add_variants(const StructuralModel& model, Misfit& misfit, std::vector<Descent>& descents) {
  constexpr double kHopelessLead = 15;
  const double leader = leader_of(descents).log_weight();
  std::ranges::stable_sort(descents, std::greater(), &Descent::log_weight);
  const std::vector<Descent> regular = descents;
  std::vector<int> families;
  for (const Descent& best : regular) {
    const Candidate& candidate = best.trial.candidate;
    if (!(best.log_weight() > leader - kHopelessLead)) return;
    if (std::ranges::count(families, candidate.family) > 0) continue;
    families.push_back(candidate.family);
    std::vector<double> start = best.trial.parameters;
    for (double& value : std::span(start).subspan(model.whole_parameter_count())) value *= 0.3;
    const auto shares = shares_in(regular, best);
    for (Candidate& variant : model.variants_of(candidate)) {
      variant.probability /= shares.at(candidate.system);
      descents.push_back({.trial = {variant, start}, .stands_for = shares});
      // No regular building comes near one on a podium.
      if (variant.irregularity == Irregularity::kStiffBase)
        choose_start(model, misfit, descents.back());
    }
  }
}

std::vector<SystemWeight> system_weights(std::span<const Descent> descents,
                                         const std::vector<double>& probability) {
  std::map<StructuralSystem, double> weights;
  for (std::size_t i = 0; i < descents.size(); ++i) {
    const Candidate& candidate = descents[i].trial.candidate;
    if (candidate.irregularity == Irregularity::kIsolated) {
      weights[StructuralSystem::kIsolation] += probability[i];
    } else if (descents[i].stands_for.empty()) {
      weights[candidate.system] += probability[i];
    }
    for (const auto& [system, share] : descents[i].stands_for)
      weights[system] += share * probability[i];
  }
  std::vector<SystemWeight> result;
  result.reserve(weights.size());
  for (const auto& [system, weight] : weights) result.push_back({system, weight});
  std::ranges::stable_sort(result, std::greater(), &SystemWeight::probability);
  return result;
}

FittedCandidate summarise(const Descent& descent, double probability) {
  const Eigen::Index count = descent.curvature_root.rows();
  const MatrixXd root = descent.curvature_root.transpose().triangularView<Eigen::Upper>().solve(
      MatrixXd::Identity(count, count));
  FittedCandidate fitted{descent.trial, probability};
  for (const auto& column : root.colwise())
    fitted.spread.emplace_back(column.begin(), column.end());
  return fitted;
}

// An observer makes even an unrelated building follow a record. This shakes one without it, and
// correlates the highest working sensor's whole motion with the building's.
double agreement_of(const StructuralModel& model, Excitation excitation, const Trial& trial) {
  if (excitation.sensors.empty()) return 1;
  const auto gaps = [](const SensorDrive& sensor) {
    return std::ranges::count_if(sensor.velocity_m_per_s,
                                 [](float value) { return std::isnan(value); });
  };
  excitation.sensors = {std::ranges::min(excitation.sensors | std::views::reverse, {}, gaps)};
  SensorDrive& top = excitation.sensors.back();
  top.damper_per_s = 0;
  Response response;
  model.shake({&trial, 1}, excitation, {}, {&response, 1});
  const auto correlation = [&](double ground_share) {
    double cross = 0, measured_power = 0, modelled_power = 0;
    for (std::size_t step = 0; step < excitation.steps(); ++step) {
      const double ground = ground_share * excitation.ground_velocity_m_per_s[step];
      const double measured = ground + top.velocity_m_per_s[step];
      const double modelled = ground + response.velocity_m_per_s[step][0];
      if (std::isnan(measured)) continue;
      cross += measured * modelled;
      measured_power += measured * measured;
      modelled_power += modelled * modelled;
    }
    return measured_power > 0 ? cross / std::sqrt(measured_power * modelled_power) : 1;
  };
  // On bearings the roof hardly moves, so the motion from the ground may stand in. Since both sides
  // of it share the ground's, it must agree far better.
  return std::max(correlation(1), 1 - 3 * (1 - correlation(0)));
}

// Evenly through the sensors, from the lowest to the highest.
Excitation with_few_sensors(const Excitation& all) {
  const std::size_t count = std::min<std::size_t>(all.sensors.size(), settings::kMostZones);
  std::vector<std::size_t> kept(count);
  for (std::size_t i = 1; i < count; ++i) kept[i] = i * (all.sensors.size() - 1) / (count - 1);
  return with_sensors(all, kept);
}

}  // namespace

double trust_in(double misfit) {
  return std::max(settings::kLeastTrust,
                  1 / (1 + std::pow(misfit / settings::kHalfTrustedMisfit, 3)));
}

SearchResult search_buildings(const StructuralModel& model, const Excitation& whole,
                              double effort) {
  const Excitation excitation = with_few_sensors(whole);
  Misfit misfit(model, excitation);
  std::vector<Descent> descents;
  for (const Candidate& candidate : model.candidates()) {
    descents.push_back({{candidate, std::vector<double>(model.parameter_count())}});
    choose_start(model, misfit, descents.back());
  }
  race(misfit, descents, 2 + static_cast<int>(3 * effort), effort);
  if (!std::isfinite(leader_of(descents).log_evidence)) return {.misfit = kInfinity};

  add_variants(model, misfit, descents);
  find_residuals(misfit, descents);
  race(misfit, descents, 2, effort);

  // When even the leader fits badly, the building does something that no candidate can, and their
  // differences mean less. Otherwise they would bend themselves to imitate it.
  SearchResult result{.misfit = misfit.unexplained(leader_of(descents).residuals)};
  const double trust = trust_in(result.misfit);
  if (trust < 0.8) {
    misfit.set_trust(trust);
    const double best = leader_of(descents).log_weight();
    std::vector<Descent*> running;
    for (Descent& descent : descents) {
      if ((best - descent.log_weight()) * trust < 6) {
        running.push_back(&descent);
      } else {
        descent.log_evidence = -kInfinity;
      }
    }
    descend(misfit, running);
  }
  race(misfit, descents, 2 + static_cast<int>(7 * effort), effort);

  const double best = leader_of(descents).log_weight();
  double total = 0;
  for (const Descent& descent : descents) total += std::exp(descent.log_weight() - best);
  std::vector<double> probability;
  for (const Descent& descent : descents) {
    probability.push_back(std::exp(descent.log_weight() - best) / total);
    if (probability.back() > 1e-3)
      result.candidates.push_back(summarise(descent, probability.back()));
  }
  std::ranges::stable_sort(result.candidates, std::greater(), &FittedCandidate::probability);
  result.agreement = agreement_of(model, excitation, leader_of(descents).trial);
  result.systems = system_weights(descents, probability);
  return result;
}

std::vector<Trial> draw_trials(const SearchResult& result, int count, Random& random) {
  double total = 0;
  for (const FittedCandidate& fitted : result.candidates) total += fitted.probability;
  std::vector<Trial> trials;
  double reached = 0;  // Systematic sampling: each candidate gets its share, to within one.
  for (const FittedCandidate& fitted : result.candidates) {
    reached += fitted.probability / total * count;
    while (trials.size() + 0.5 < reached) {
      Trial& trial = trials.emplace_back(fitted.mode);
      trial.place = random.uniform();
      for (const std::vector<double>& direction : fitted.spread) {
        const double amount = random.normal();
        for (std::size_t i = 0; i < direction.size(); ++i)
          trial.parameters[i] += amount * direction[i];
      }
    }
  }
  return trials;
}

}  // namespace plumbline::estimators
