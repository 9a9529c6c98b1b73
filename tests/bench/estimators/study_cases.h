#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <set>
#include <string_view>
#include <vector>

#include "estimators/signal/random.h"
#include "estimators/simulation/simulate.h"
#include "estimators/structure/shear_building.h"

// Random buildings and earthquakes for measuring accuracy. The estimators get only what an owner
// would write down: heights, a rough period and a nominal damping. The real building differs in its
// masses, stiffness profile, damping and period, may have walls, and yields by one of three laws.

namespace plumbline::tests {

struct Population {
  std::string_view name;
  double fewest_stories = 0;
  double most_stories = 0;
  // The largest drift ratio that the earthquake would cause if the building stayed elastic.
  double least_drift_ratio = 0;
  double most_drift_ratio = 0;
  double period_per_story_s = 0.11;
  bool yields = true;
};

inline constexpr Population kSmallAndStiff{"small, stiff", 3, 6, 0.00002, 0.0003, 0.06};

struct StudyCase {
  estimators::BuildingModel described;  // With a sensor along x on every level.
  estimators::SimulationOptions options;
  estimators::Simulation simulation;

  int stories() const { return static_cast<int>(described.story_heights_m.size()); }
  const estimators::AxisTruth& truth() const { return simulation.axes[0]; }
};

inline estimators::BuildingModel real_building(const estimators::BuildingModel& described,
                                               estimators::Random& random) {
  estimators::BuildingModel real = described;
  const std::size_t stories = real.story_heights_m.size();
  const double taper = random.uniform(0, 0.7);
  const double height_power = random.uniform(0, 2);
  std::vector<double> stiffness;
  for (std::size_t i = 0; i < stories; ++i) {
    real.floor_masses_kg.push_back(random.lognormal(5e5, 0.05));
    stiffness.push_back((1 - taper * i / stories) /
                        std::pow(real.story_heights_m[i], height_power));
  }
  real.floor_masses_kg.back() *= random.uniform(0.65, 1.05);
  const double cycles = estimators::shear_modes(real.floor_masses_kg, stiffness)[0].frequency_hz *
                        *described.axes[0].period_s;
  for (double& story : stiffness) story /= cycles * cycles;
  const double damping_ratio = random.uniform(0.02, 0.06);
  real.axes[0] = {.story_stiffness_n_per_m = stiffness,
                  .damping_ratios = {damping_ratio, damping_ratio * random.uniform(0.8, 1.6)}};
  real.axes[1] = real.axes[0];
  return real;
}

inline estimators::Hysteresis random_hysteresis(int stories, estimators::Random& random) {
  estimators::Hysteresis hysteresis{.yield_drift_ratio = random.log_uniform(0.004, 0.009),
                                    .hardening_ratio = random.log_uniform(0.02, 0.15),
                                    .degradation = random.uniform(0, 0.5),
                                    .weak_story_strength = random.uniform(0.55, 0.9),
                                    .cracking_loss = std::max(0.0, random.uniform(-0.3, 0.4)),
                                    .loop = static_cast<estimators::Loop>(random.index(3))};
  const double kind = random.uniform();
  const int any_story = 1 + static_cast<int>(random.index(stories));
  if (kind < 0.75) hysteresis.weak_story = kind < 0.2 ? 1 : any_story;
  return hysteresis;
}

// `ground_m_per_s2` is a recorded motion at 100 Hz to scale, in place of a generated one.
inline StudyCase make_study_case(const Population& population, std::uint64_t seed,
                                 std::vector<double> ground_m_per_s2 = {}) {
  estimators::Random random(seed, 999);
  const int stories = static_cast<int>(
      std::lround(random.log_uniform(population.fewest_stories, population.most_stories)));
  const double period_s = random.lognormal(population.period_per_story_s * stories, 0.2);
  StudyCase study{.described = {.story_heights_m = std::vector(stories, random.uniform(3, 4))}};
  study.described.story_heights_m[0] *= random.uniform(1, 1.3);
  study.described.axes[0] = {.period_s = period_s, .damping_ratios = {0.04}};
  for (int level = 0; level <= stories; ++level) study.described.sensors.push_back({level});
  const estimators::BuildingModel real = real_building(study.described, random);

  estimators::SimulationOptions& options = study.options;
  options = {.seed = seed,
             .duration_s = random.uniform(12, 35) + 5 * period_s,
             .lead_in_s = random.uniform(4, 10),
             .tail_s = random.uniform(5, 15) + 2 * period_s,
             .y_share = 0,
             .ground_m_per_s2 = {std::move(ground_m_per_s2)},
             .period_ratio = random.log_uniform(0.92, 1.25),
             .stiffness_scatter = random.uniform(0.03, 0.13),
             .noise_m_per_s2 = random.log_uniform(0.0002, 0.005)};
  if (random.uniform() < 0.3) options.pulse_period_s = random.log_uniform(0.8, 4);
  const double bending_share = random.uniform(0.2, 0.8);
  if (random.uniform() < 0.2) options.bending_share = bending_share / (stories > 20 ? 4 : 1);

  const double wanted =
      random.log_uniform(population.least_drift_ratio, population.most_drift_ratio);
  const auto scale_by = [&](double factor) {
    options.pga_g = std::min(2.0, options.pga_g * factor);
    for (double& value : options.ground_m_per_s2[0]) value *= factor;
    study.simulation = estimators::simulate(real, options);
  };
  scale_by(1);
  if (population.yields) options.hysteresis = random_hysteresis(stories, random);
  scale_by(std::min(wanted / std::ranges::max(study.truth().peak_drift_ratio),
                    20 / study.truth().peak_acceleration_m_per_s2[0]));
  constexpr double kCollapseDriftRatio = 0.045;
  while (std::ranges::max(study.truth().peak_drift_ratio) > kCollapseDriftRatio) scale_by(0.75);
  return study;
}

enum class Layout { kFiveLevels, kThreeLevels, kGroundAndRoof, kMiddleAndRoof, kRoof, kEveryLevel };

inline std::string_view name_of(Layout layout) {
  constexpr std::array kNames = {
      "five levels", "ground, middle, roof", "ground, roof", "middle, roof", "roof", "every level"};
  return kNames.at(static_cast<std::size_t>(layout));
}

struct Instrumented {
  estimators::BuildingModel model;
  std::vector<std::vector<double>> record;  // By sensor.
};

inline Instrumented instrumented(const StudyCase& study, const std::set<int>& levels) {
  Instrumented result{study.described};
  result.model.sensors.clear();
  for (const int level : levels) {
    result.model.sensors.push_back({level});
    result.record.push_back(study.simulation.acceleration_m_per_s2[level]);
  }
  return result;
}

inline Instrumented instrumented(const StudyCase& study, Layout layout) {
  const int roof = study.stories();
  std::array<std::set<int>, 6> levels = {{{0, 1, (roof + 2) / 3, (2 * roof + 2) / 3, roof},
                                          {0, roof / 2, roof},
                                          {0, roof},
                                          {roof / 2, roof},
                                          {roof}}};
  for (int level = 0; level <= roof; ++level) levels.back().insert(level);
  return instrumented(study, levels.at(static_cast<std::size_t>(layout)));
}

// Pushes a record at 100 Hz into a FastDrift or a DeepDrift.
template <typename Drift>
void feed(
    Drift& drift, const std::vector<std::vector<double>>& record,
    const std::function<void()>& each_second = [] {}) {
  std::vector<double> frame(record.size());
  for (std::size_t k = 0; k < record.front().size(); ++k) {
    for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = record[i][k];
    drift.push(frame);
    if (k % 100 == 99) each_second();
  }
}

}  // namespace plumbline::tests
