#include "estimators/degradation/hysteretic_prior.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "estimators/drift/bands.h"
#include "estimators/signal/butterworth.h"
#include "estimators/structure/cantilever.h"

namespace plumbline::estimators {
namespace {

// Beyond this many, neighbouring stories share their parameters: a few sensors cannot tell them
// apart, and the fit's cost grows with the cube of their number.
constexpr int kMostZones = 15;

// Central differences are stable while 4 k dt^2 / m + 8 c dt / m + (wall) dt^2 < 4.
constexpr double kSpringBudget = 0.5;
constexpr double kDashpotBudget = 0.17;
constexpr double kWallBudget = 0.6;
// The frequency of a wall's third and higher modes over its first; the true third has 17.5.
constexpr double kWallRestRatio = 13;

double logistic(double x) {
  return 1 / (1 + std::exp(-x));
}

ShearBuilding with_unit_masses(ShearBuilding building) {
  const double mean_kg =
      std::reduce(building.masses_kg.begin(), building.masses_kg.end()) / building.stories();
  for (double& mass : building.masses_kg) mass /= mean_kg;
  for (double& stiffness : building.stiffness_n_per_m) stiffness /= mean_kg;
  return building;
}

// Zones never cross a sensor, and the ground story has its own.
std::vector<int> zone_starts(int stories, std::vector<int> levels) {
  levels.insert(levels.end(), {0, 1, stories});
  std::ranges::sort(levels);
  const int size = (stories + kMostZones - 1) / kMostZones;
  std::vector<int> starts;
  for (std::size_t i = 1; i < levels.size(); ++i) {
    const int span = levels[i] - levels[i - 1];
    const int parts = (span + size - 1) / size;
    for (int part = 0; part < parts; ++part) starts.push_back(levels[i - 1] + part * span / parts);
  }
  starts.push_back(stories);
  return starts;
}

WallModes wall_modes(const ShearBuilding& building) {
  const Eigenpairs pairs = cantilever_eigenpairs(building);
  WallModes wall{.rest_ratio = kWallRestRatio * kWallRestRatio};
  wall.second_ratio = std::min<float>(pairs.values[1], wall.rest_ratio);
  for (int mode = 0; mode < 2; ++mode) {
    for (int i = 0; i < building.stories(); ++i) {
      const double root_mass = std::sqrt(building.masses_kg[i]);
      wall.shape.at(mode).push_back(pairs.vectors[mode][i] / root_mass);
      wall.momentum.at(mode).push_back(pairs.vectors[mode][i] * root_mass);
    }
  }
  return wall;
}

double lighter_mass(std::span<const HystereticStory> stories, std::size_t i) {
  return std::min(stories[i].mass, stories[i > 0 ? i - 1 : 0].mass);
}

}  // namespace

double first_eigenvalue(std::span<const HystereticStory> stories) {
  // Stodola's iteration, with Rayleigh's quotient at the end.
  std::vector<double> shape(stories.size(), 1);
  std::vector<double> shear(stories.size());
  double eigenvalue = 0;
  for (int iteration = 0; iteration < 3; ++iteration) {
    double sum = 0;
    for (std::size_t i = stories.size(); i-- > 0;) shear[i] = sum += stories[i].mass * shape[i];
    double position = 0, strain = 0, kinetic = 0;
    for (std::size_t i = 0; i < stories.size(); ++i) {
      shape[i] = position += shear[i] / stories[i].stiffness;
      strain += shear[i] * shear[i] / stories[i].stiffness;
      kinetic += stories[i].mass * position * position;
    }
    eigenvalue = strain / kinetic;
  }
  return eigenvalue;
}

HystereticPrior::HystereticPrior(const AxisSetup& setup)
    : described_(with_unit_masses(setup.current_building())),
      intact_(described_.stories(), 1),
      zone_starts_(zone_starts(described_.stories(), setup.levels)),
      // With sensors above the ground the record fixes the period, however wrong the file is.
      period_deviation_(
          std::max(described_.period_uncertainty, setup.levels.size() > 1 ? 0.3 : 0)) {
  const Mode first = shear_modes(described_.masses_kg, described_.stiffness_n_per_m).front();
  for (int i = 0; i < described_.stories(); ++i) {
    demand_.push_back(shape_across(first, i) / described_.heights_m[i]);
  }
  const double largest = std::ranges::max(demand_);
  for (double& demand : demand_) demand = std::max(0.3, demand / largest);
  std::ranges::transform(setup.initial_stiffness_ratio(), intact_.begin(), &Band::value);
  if (described_.period_source == PeriodSource::kStiffness ||
      described_.period_source == PeriodSource::kModes) {
    profile_doubt_ = 0.6;
  }
  if (described_.stories() > 2) wall_ = wall_modes(described_);
  choose_steps(setup.options.sample_rate_hz);
}

void HystereticPrior::choose_steps(double sample_rate_hz) {
  constexpr double kOutputsPerPeriod = 32;
  constexpr double kStiffer = 2;  // Room for a building that is stiffer than described.
  const double w1 = angular_frequency(described_.modes.front());
  const double dashpot_s = described_.modes.front().damping_ratio / (2 * w1);
  double step_s = described_.period_s() / 48;
  for (int i = 0; i < described_.stories(); ++i) {
    const double rate = described_.stiffness_n_per_m[i] /
                        std::min(described_.masses_kg[i], described_.masses_kg[std::max(i - 1, 0)]);
    step_s = std::min({step_s, std::sqrt(kSpringBudget / (kStiffer * rate)),
                       kDashpotBudget / (dashpot_s * rate)});
  }
  output_step_s_ = std::max(described_.period_s() / kOutputsPerPeriod, 1 / sample_rate_hz);
  const double wall_step_s = std::min(step_s, std::sqrt(kWallBudget / 1.3) / (kWallRestRatio * w1));
  steps_per_output_ = {static_cast<int>(std::ceil(output_step_s_ / step_s)),
                       static_cast<int>(std::ceil(output_step_s_ / wall_step_s))};
}

std::vector<Hypothesis> HystereticPrior::hypotheses() const {
  // Ground stories, open for shops and lobbies, fail far more often than any other.
  constexpr double kRegular = 0.25;
  constexpr double kWeakGroundStory = 0.3;
  constexpr double kWeakUpperStory = 0.4;
  const int stories = described_.stories();
  std::vector<Hypothesis> all = {{.probability = kRegular}};
  // Codes put a wall building's period near 0.05 H^0.75, and a frame's at 0.075 or more.
  const double height_m = std::reduce(described_.heights_m.begin(), described_.heights_m.end());
  const double slowness = described_.period_s() / (0.062 * std::pow(height_m, 0.75));
  const double walls = profile_doubt_ < 1 ? 0.02 : 0.02 + 0.4 / (1 + std::pow(slowness, 12));
  if (stories > 2) all.push_back({.wall = true, .probability = walls});
  if (stories == 1) return all;
  all.push_back({.weak_story = 0, .probability = kWeakGroundStory});
  for (int zone = 1; zone < zone_count(); ++zone) {
    const int first = zone_starts_[zone];
    const int size = zone_starts_[zone + 1] - first;
    const double height = (first + size / 2.0) / stories;
    all.push_back({.weak_story = first + size / 2,
                   .probability = kWeakUpperStory * size / (stories - 1) * (1.5 - height)});
  }
  return all;
}

std::pair<int, int> HystereticPrior::zone_of(int story) const {
  const auto next = std::ranges::upper_bound(zone_starts_, story);
  return {*(next - 1), *next};
}

// Stiffness up to a common factor, and the yield drift. Here and in building(), the number before
// a parameter is its deviation in logarithms or log odds, and the one added to it the median.
void HystereticPrior::set_stories(const Hypothesis& hypothesis, std::span<const double> p,
                                  HystereticBuilding& building) const {
  const int stories = described_.stories();
  for (int i = 0, zone = 0; i < stories; ++i) {
    if (i == zone_starts_[zone + 1]) ++zone;
    const double x = (i + 0.5) / stories - 0.35;  // From about where drift matters most.
    const double scatter = i == 0 ? 0.2 : 0.1;
    double stiffness =
        profile_doubt_ * (0.5 * p[kStiffnessTaper] * x + 0.6 * p[kStiffnessBow] * x * x +
                          scatter * p[kZones + 2 * zone]);
    double yield = 0.6 * p[kYield] + (0.5 + 0.4 * p[kYieldFollowsDemand]) * std::log(demand_[i]) +
                   0.3 * p[kYieldTaper] * x + 0.12 * p[kZones + 2 * zone + 1];
    if (hypothesis.weak_story == i) {
      // An open ground story is often soft as well as weak; codes call it so below 70%.
      const double softer = i == 0 ? -0.3 + 0.3 * p[kWeakStiffnessOrWallShare]
                                   : -0.12 + 0.17 * p[kWeakStiffnessOrWallShare];
      stiffness += softer;
      yield += -0.35 + 0.2 * p[kWeakStrength] - softer;
    }
    building.stories.push_back(
        {.mass = static_cast<float>(described_.masses_kg[i]),
         .stiffness = static_cast<float>(described_.stiffness_n_per_m[i] * std::exp(stiffness)),
         .yield_m = static_cast<float>(kTypicalYieldDriftRatio * described_.heights_m[i] *
                                       std::exp(yield) / intact_[i])});
  }
  building.stories.back().mass *= std::exp(0.15 * profile_doubt_ * p[kRoofMass]);
}

HystereticBuilding HystereticPrior::building(const Hypothesis& hypothesis,
                                             std::span<const double> p) const {
  const double w1 =
      angular_frequency(described_.modes.front()) * std::exp(-period_deviation_ * p[kPeriod]);
  const double damping_ratio = described_.modes.front().damping_ratio;
  const double intact = std::reduce(intact_.begin(), intact_.end()) / intact_.size();
  const double dt = step_s(hypothesis.wall);
  HystereticBuilding building{
      .mass_damping_per_s =
          static_cast<float>(1.5 * damping_ratio * w1 * std::exp(0.5 * p[kMassDamping])),
      .hardening = static_cast<float>(logistic(-2.7 + 0.8 * p[kHardening])),
      .degradation = static_cast<float>(0.15 * std::exp(p[kDegradation])),
      // A building cracks only once.
      .cracking = static_cast<float>(0.8 * intact * intact * logistic(-1.3 + 1.2 * p[kCracking])),
      .cracking_ductility = static_cast<float>(0.3 * std::exp(0.8 * p[kCrackingOnset])),
      .sharpness = static_cast<float>(logistic(1.5 * p[kSharpness])),
      .recovery = static_cast<float>(logistic(-1.5 + 1.8 * p[kRecovery])),
      .recovery_per_s = static_cast<float>(w1 / 25.0)};
  set_stories(hypothesis, p, building);

  const double wall_share = hypothesis.wall ? logistic(0.3 + p[kWeakStiffnessOrWallShare]) : 0;
  if (hypothesis.wall) {
    building.wall_eigenvalue =
        std::min(wall_share * w1 * w1, kWallBudget / (wall_.rest_ratio * dt * dt));
  }
  const double tuning = w1 * w1 / first_eigenvalue(building.stories);
  const double continuity = 0.3 * logistic(-2 + 2.0 * p[kContinuity]);
  const double dashpot_s = damping_ratio / (2 * w1) * std::exp(0.7 * p[kStiffnessDamping]);
  for (std::size_t i = 0; i < building.stories.size(); ++i) {
    HystereticStory& story = building.stories[i];
    const double stiffness = story.stiffness * tuning;
    const double mass = lighter_mass(building.stories, i);
    story.stiffness = std::min((1 - wall_share) * stiffness, kSpringBudget * mass / (dt * dt));
    const double room = (kSpringBudget * mass / (dt * dt) - story.stiffness) / 4;
    if (i > 0) story.coupling = std::clamp(continuity * stiffness, 0.0, std::max(room, 0.0));
    story.dashpot = std::min(dashpot_s * stiffness, kDashpotBudget * mass / dt);
  }
  return building;
}

Shaking HystereticPrior::shaking(const MeasuredMotion& motion, bool wall) const {
  const double dt = step_s(wall);
  const double rate_hz = motion.sample_rate_hz;
  Shaking shaking{.step_s = static_cast<float>(dt), .steps_per_output = steps_per_output_.at(wall)};
  if (wall) shaking.wall = wall_;
  const auto outputs = static_cast<std::size_t>(motion.length_s() / output_step_s_) + 1;
  const std::size_t steps = outputs * shaking.steps_per_output;
  const auto at_step = [&](const std::vector<double>& series, std::size_t step) {
    return value_at(series, motion.first + step * dt * rate_hz);
  };

  std::vector<double> ground = motion.base_m_per_s2;
  std::ranges::replace_if(ground, [](double value) { return std::isnan(value); }, 0);
  if (dt * rate_hz > 1)
    ground = filter_zero_phase(butterworth_low_pass(4, 0.4 / dt, rate_hz), ground);
  for (std::size_t step = 0; step < steps; ++step) {
    shaking.ground_m_per_s2.push_back(at_step(ground, step));
  }

  // Each sensor's feedback acts for the floors nearest to it. Together they add about 20% of
  // critical damping.
  const double rate_per_s = 0.4 * angular_frequency(described_.modes.front());
  for (std::size_t i = 0; i < motion.levels.size(); ++i) {
    const double below = i > 0 ? motion.levels[i - 1] : 0;
    const double floors = i + 1 < motion.levels.size()
                              ? (motion.levels[i + 1] - below) / 2
                              : described_.stories() + 0.5 - (motion.levels[i] + below) / 2;
    const double pull = rate_per_s * floors * dt;
    VelocityFeedback feedback{.floor = motion.levels[i] - 1,
                              .pull = static_cast<float>(pull / (1 + pull))};
    double position_m = at_step(motion.displacement_m[i], 0);
    for (std::size_t step = 1; step <= steps; ++step) {
      const double next_m = at_step(motion.displacement_m[i], step);
      feedback.velocity_m_per_s.push_back((next_m - position_m) / dt);
      position_m = next_m;
    }
    shaking.tethers.push_back(std::move(feedback));
  }
  return shaking;
}

}  // namespace plumbline::estimators
