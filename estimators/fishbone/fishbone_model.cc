#include "estimators/fishbone/fishbone_model.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>

#include "estimators/calibration/settings.h"

namespace plumbline::estimators {
namespace {

// A uniform cantilever of N links with hinges of stiffness k sways as fast as story springs of
// 5 k / N^2, or as a rigid wall on a foundation of 4.1 k / N. Its lowest hinge turns by 3.5 / N of
// the roof's drift ratio. A frame's columns bend within a story, whatever the building's height.
constexpr double kSpineToSprings = 5;
constexpr double kSpineToFoundation = 4.1;
constexpr double kHingeToRoof = 3.5;

// In logarithms. A basement or a podium is often wider than what stands on it: where the masses are
// not described, its floors weigh from 0.7 to 4 times as much as the others.
constexpr double kBaseMass = 0.5;
constexpr double kBaseMassDeviation = 0.55;

double logistic(double x) {
  return 1 / (1 + std::exp(-x));
}

double mean_of(const std::vector<double>& values) {
  return std::reduce(values.begin(), values.end()) / values.size();
}

const SystemPrior& prior_of(StructuralSystem system) {
  return kSystemPriors.at(static_cast<int>(system));
}

double trait_of(StructuralSystem system, const Trial& trial, Trait trait, double doubt = 1) {
  const Normal& normal = prior_of(system).traits[trait];
  return doubt * (normal.mean + normal.deviation * trial.parameters[trait]);
}

// Zones end at the sensors, unless those are too many. The ground story has its own.
std::vector<int> zone_starts(int stories, int ground_story, std::vector<int> levels) {
  if (std::ssize(levels) > settings::kMostZones / 2) levels.clear();
  levels.insert(levels.end(), {0, ground_story, ground_story + 1, stories});
  std::ranges::sort(levels);
  const int size = (stories + settings::kMostZones - 1) / settings::kMostZones;
  std::vector<int> starts;
  for (std::size_t i = 1; i < levels.size(); ++i) {
    const int span = levels[i] - levels[i - 1];
    const int parts = (span + size - 1) / size;
    for (int part = 0; part < parts; ++part) starts.push_back(levels[i - 1] + part * span / parts);
  }
  starts.push_back(stories);
  return starts;
}

Condition condition_of(const Fishbone& building, const FirstMode& mode, const Softening& softening,
                       std::size_t lane) {
  Condition condition;
  condition.stiffness_ratio.reserve(building.stories.size());
  condition.dashpot_per_s.reserve(building.stories.size());
  double flexibility = 0;
  for (std::size_t i = 0; i < building.stories.size(); ++i) {
    const FishboneStory& story = building.stories[i];
    const double energy = mode.shear_energy[i] + mode.hinge_energy[i];
    const auto left_of = [&](const Spring& spring, double s) {
      return std::lerp(s * (1 - building.law.strength_loss * (1 - s)), 1.0, spring.hardening);
    };
    const double kept = mode.shear_energy[i] * left_of(story.shear, softening.shear[i][lane]) +
                        mode.hinge_energy[i] * left_of(story.hinge, softening.hinge[i][lane]);
    condition.stiffness_ratio.push_back(kept / energy);
    condition.dashpot_per_s.push_back(building.stiffness_damping_s * story.shear.stiffness /
                                      (story.height_m * story.height_m));
    flexibility += energy * energy / kept;  // The stories act in series.
  }
  condition.period_s = 2 * std::numbers::pi * std::sqrt(flexibility / mode.eigenvalue);
  return condition;
}

}  // namespace

FishboneModel::FishboneModel(const AxisSetup& setup)
    : described_(setup.current_building()),
      declared_(setup.systems),
      levels_(setup.levels),
      chances_(system_probabilities(setup)),
      intact_(described_.stories(), 1),
      ground_story_(
          static_cast<int>(std::ranges::find_if(declared_, is_fitted) - declared_.begin()) %
          described_.stories()),
      zone_starts_(zone_starts(described_.stories(), ground_story_, setup.levels)),
      // With sensors above the ground the record fixes the period, however wrong the file is.
      period_deviation_(std::max(described_.period_uncertainty,
                                 setup.levels.size() > 1 ? settings::kLeastPeriodDeviation : 0)) {
  const double mean_kg = mean_of(described_.masses_kg);
  const Mode first = shear_modes(described_.masses_kg, described_.stiffness_n_per_m).front();
  for (int i = 0; i < described_.stories(); ++i) {
    described_.masses_kg[i] /= mean_kg;
    described_.stiffness_n_per_m[i] /= mean_kg;
    typical_stiffness_ += described_.stiffness_n_per_m[i] * std::pow(described_.heights_m[i], 2) /
                          described_.stories();
    log_demand_.push_back(shape_across(first, i) / described_.heights_m[i]);
  }
  // Top stories are never built as weak as their demand would allow.
  const double largest = std::ranges::max(log_demand_);
  for (double& demand : log_demand_) demand = std::log(std::max(0.3, demand / largest));
  std::ranges::transform(setup.initial_stiffness_ratio(), intact_.begin(), &Band::value);
  if (described_.period_source == PeriodSource::kStiffness ||
      described_.period_source == PeriodSource::kModes) {
    profile_doubt_ = settings::kDescribedProfileDoubt;
  }
}

std::vector<Candidate> FishboneModel::candidates() const {
  std::vector<Candidate> all;
  for (int i = 0; i < kFittedSystemCount; ++i) {
    const auto system = static_cast<StructuralSystem>(i);
    if (chances_.at(i) == 0) continue;
    all.push_back({.system = system, .family = has_walls(system), .probability = chances_.at(i)});
  }
  if (declared_.empty() && described_.stories() > 1) {
    all.push_back({.family = 2,
                   .irregularity = Irregularity::kIsolated,
                   .last_story = 1,
                   .probability = settings::kIsolationProbability});
  }
  return all;
}

std::vector<Candidate> FishboneModel::variants_of(const Candidate& regular) const {
  const int stories = described_.stories();
  std::vector<Candidate> all;
  if (regular.irregularity != Irregularity::kNone || stories == 1) return all;
  const auto add = [&](Irregularity irregularity, int first, int last, double odds) {
    all.push_back(
        {regular.system, regular.family, irregularity, first, last, regular.probability * odds});
  };
  const SystemPrior& prior = prior_of(regular.system);
  const double sound = 1 - prior.weak_ground_story_probability - prior.weak_upper_story_probability;
  for (int zone = 0; zone < zone_count() && !has_walls(regular.system); ++zone) {
    const int first = zone_starts_[zone];
    const int last = zone_starts_[zone + 1];
    if (first < ground_story_) continue;
    const double chance = first == ground_story_
                              ? prior.weak_ground_story_probability
                              : prior.weak_upper_story_probability * (last - first) / (stories - 1);
    add(Irregularity::kWeakStory, first, last, chance / sound);
  }
  // An owner who lists several systems would have listed a podium too, but one may stand on
  // declared basements. In a low building a stiff ground story would be too ready an excuse for a
  // poor fit.
  constexpr int kLowestOnAPodium = 8;
  const auto differs = [&](StructuralSystem system) {
    return system != StructuralSystem::kBasement && system != declared_.back();
  };
  if (stories < kLowestOnAPodium || std::ranges::any_of(declared_, differs)) return all;
  // Sensors are put where the structure changes.
  std::set<int> tops = {1, 2, 4};
  if (std::ssize(levels_) <= settings::kMostZones / 2)
    tops.insert(levels_.begin() + 1, levels_.end());
  std::erase_if(tops, [&](int top) { return top <= ground_story_ || 3 * top > stories; });
  for (const int top : tops) {
    add(Irregularity::kStiffBase, 0, top, settings::kStiffBaseProbability / tops.size());
  }
  return all;
}

Rows FishboneModel::starting_points() const {
  // The period matters most, and the strength next.
  Rows points = zero_rows(4 * kLaneCount, parameter_count());
  for (int i = 0; i < 4 * kLaneCount; ++i) {
    points[i][kPeriod] = -3.1 + 0.2 * i;
    points[i][kYield] = points[i][kHingeYield] = i % 3 - 1;
  }
  if (std::ranges::count(declared_, StructuralSystem::kBasement) == 0) return points;
  // A base's own frequency decides which of the modes above it are excited, and a descent does not
  // cross from one to the next. So its stiffness and mass are scanned too.
  for (const double period : {-0.6, -0.2, 0.2, 0.6}) {
    for (const double contrast : {-1.2, -0.4, 0.4, 1.2}) {
      for (const double mass : {0.0, 1.4}) {
        std::vector<double>& point = points.emplace_back(parameter_count());
        point[kPeriod] = period;
        point[kWeakStiffness] = contrast;
        for (int zone = 0; zone_starts_[zone] < ground_story_; ++zone) {
          point[kPeriod + 2 + 2 * zone] = mass;
        }
      }
    }
  }
  return points;
}

StructuralSystem FishboneModel::system_of(const Candidate& candidate, int story) const {
  if (story < candidate.last_story) {
    if (candidate.irregularity == Irregularity::kIsolated) return StructuralSystem::kIsolation;
    if (candidate.irregularity == Irregularity::kStiffBase) return StructuralSystem::kBasement;
  }
  return story < std::ssize(declared_) ? declared_[story] : candidate.system;
}

// Its stiffnesses are right up to a factor that all stories share.
FishboneStory FishboneModel::story_of(const Trial& trial, int story, int zone) const {
  const Candidate& candidate = trial.candidate;
  const StructuralSystem own = system_of(candidate, story);
  const StructuralSystem system = is_fitted(own) ? own : candidate.system;
  const auto trait = [&](Trait which, double doubt = 1) {
    return trait_of(system, trial, which, doubt);
  };
  const auto scatter = [&](Trait which) {
    const double deviation = own == candidate.system ? prior_of(system).traits[which].deviation
                                                     : settings::kBaseContrastDeviation / 2;
    return deviation * trial.parameters[kPeriod + 1 + 2 * zone + (which - kZoneStiffness)];
  };
  const int stories = described_.stories();
  const double height_m = described_.heights_m[story];
  const double x = (story + 0.5) / stories - 1.0 / 3;  // From about where drift matters most.
  double stiffness =
      trait(kStiffnessTaper) * x + trait(kStiffnessBow) * x * x + scatter(kZoneStiffness);
  double yield =
      trait(kYieldFollowsMode) * log_demand_[story] + trait(kYieldTaper) * x + scatter(kZoneYield);
  if (story == ground_story_) {
    stiffness += trait(kGroundStoryStiffness);
    yield += trait(kGroundStoryYield);
  }
  stiffness *= profile_doubt_;
  if (candidate.irregularity == Irregularity::kWeakStory &&
      story == candidate.first_story +
                   static_cast<int>(trial.place * (candidate.last_story - candidate.first_story))) {
    stiffness += trait(kWeakStiffness, profile_doubt_);
    yield += trait(kWeakStrength) - trait(kWeakStiffness, profile_doubt_);
  }

  const double links = has_walls(system) ? stories : std::sqrt(kSpineToSprings);
  const double spine = std::exp(trait(kSpineShare));
  const double described = described_.stiffness_n_per_m[story] * height_m * height_m;
  const double factor = std::exp(stiffness) / (has_walls(system) ? 1 + spine : 1);
  const Spring law{.hardening = logistic(trait(kHardening)),
                   .centring = logistic(trait(kCentring))};
  FishboneStory result{height_m, described_.masses_kg[story], law, law};
  result.shear.stiffness = described * factor;
  result.shear.yield_rad = std::exp(trait(kYield) + yield) / intact_[story];
  result.hinge.stiffness = typical_stiffness_ * factor * spine * links * links / kSpineToSprings;
  result.hinge.yield_rad = kHingeToRoof / links / intact_[story] *
                           std::exp(trait(kHingeYield) + trait(kHingeYieldTaper) * story / stories +
                                    (has_walls(system) ? scatter(kZoneYield) : 0));
  result.continuous = story > 0 && system_of(candidate, story - 1) != StructuralSystem::kIsolation;
  if (!result.continuous) {
    // This hinge stands for half a link, and for the foundation.
    const double flexibility = 0.5 + std::exp(trait(kRocking)) * links / kSpineToFoundation;
    result.hinge.stiffness /= flexibility;
    result.hinge.yield_rad *= flexibility;
  }
  // A floor turns by the mean of the drift below and above it. A wall's top turns with the wall.
  result.tilt_own = result.tilt_next = trait(kTilt) / 2;
  if (story + 1 == stories && has_walls(system)) result.tilt_own *= 2;

  // Described stiffnesses or modes already hold the contrast of a base.
  const double contrast =
      std::exp((profile_doubt_ < 1 ? 0 : settings::kBaseContrast) +
               settings::kBaseContrastDeviation * trial.parameters[kWeakStiffness]);
  if (own == StructuralSystem::kBasement) {
    result.shear.stiffness = described * std::exp(stiffness) * contrast;
    // A base is seldom near yield, so its zone's second parameter serves for its unknown mass too.
    const std::vector<double>& masses = described_.masses_kg;
    if (std::ranges::min(masses) == std::ranges::max(masses)) {
      result.mass *=
          std::exp(kBaseMass + kBaseMassDeviation * trial.parameters[kPeriod + 2 + 2 * zone]);
    }
  } else if (own == StructuralSystem::kIsolation) {
    const double own_stiffness =
        profile_doubt_ < 1
            ? described
            : typical_stiffness_ * std::pow(height_m / mean_of(described_.heights_m), 2);
    result.shear = {.stiffness = own_stiffness / contrast,
                    .yield_rad = settings::kBearingYieldM / height_m *
                                 std::exp(0.5 * trial.parameters[kWeakStrength]),
                    .hardening = settings::kBearingHardening * std::exp(scatter(kZoneYield)),
                    .wears = false};
    result.hinge.stiffness = result.tilt_own = result.tilt_next = 0;
  }
  return result;
}

Fishbone FishboneModel::building(const Trial& trial) const {
  const StructuralSystem system = trial.candidate.system;
  const auto trait = [&](Trait which) { return trait_of(system, trial, which); };
  const Mode& described = described_.modes.front();
  const double w1 =
      angular_frequency(described) * std::exp(-period_deviation_ * trial.parameters[kPeriod]);
  const double intact = mean_of(intact_);
  Fishbone building{
      .law = {.strength_loss = logistic(trait(kStrengthLoss)),
              .pinching = logistic(trait(kPinching)),
              .sharpness = logistic(trait(kSharpness)),
              .cracking = intact * intact * logistic(trait(kCracking)),  // It cracks only once.
              .cracking_onset = std::exp(trait(kCrackingOnset)),
              .degradation = std::exp(trait(kDegradation)),
              .recovery = logistic(trait(kRecovery)),
              .recovery_per_s = w1 / (8 * std::numbers::pi)},  // In four cycles.
      .mass_damping_per_s = 2 * described.damping_ratio * w1 * std::exp(trait(kMassDamping)),
      .stiffness_damping_s = 2 * described.damping_ratio / w1 * std::exp(trait(kStiffnessDamping)),
      .ground_tilt = trait(kGroundTilt)};
  building.stories.reserve(described_.stories());
  for (int story = 0, zone = 0; story < described_.stories(); ++story) {
    if (story == zone_starts_[zone + 1]) ++zone;
    building.stories.push_back(story_of(trial, story, zone));
  }
  building.stories.back().mass *= std::exp(profile_doubt_ * trait(kRoofMass));

  const double tuning = w1 * w1 / first_mode(building).eigenvalue;
  for (FishboneStory& story : building.stories) {
    story.shear.stiffness *= tuning;
    story.hinge.stiffness *= tuning;
  }
  if (const double lowest = building.stories.front().hinge.stiffness;
      has_walls(system) && lowest > 0) {
    const double foundation = std::exp(trait(kRocking)) * described_.stories() / kSpineToFoundation;
    building.rocking_flexibility = foundation / (0.5 + foundation) / lowest;
  }
  return building;
}

void FishboneModel::shake(std::span<const Trial> trials, const Excitation& excitation,
                          const ResponseRequest& request, std::span<Response> responses) const {
  std::vector<Fishbone> buildings;
  buildings.reserve(trials.size());
  for (const Trial& trial : trials) buildings.push_back(building(trial));
  const std::vector<Softening> moments = shake_fishbones(buildings, excitation, request, responses);
  for (Response& response : responses) response.conditions.assign(moments.size(), {});
  for (std::size_t lane = 0; lane < buildings.size() && !moments.empty(); ++lane) {
    const FirstMode mode = first_mode(buildings[lane]);
    for (std::size_t i = 0; i < moments.size(); ++i) {
      responses[lane / kLaneCount].conditions[i].push_back(
          condition_of(buildings[lane], mode, moments[i], lane));
    }
  }
}

}  // namespace plumbline::estimators
