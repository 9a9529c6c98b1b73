#include "estimators/plan/trial_earthquakes.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "estimators/calibration/settings.h"
#include "estimators/drift/axis_setups.h"
#include "estimators/signal/gravity.h"
#include "estimators/signal/integration.h"
#include "estimators/simulation/ground_motion.h"
#include "estimators/structure/isolated_building.h"

namespace plumbline::estimators {
namespace {

// The earthquakes that matter are those near the drift limits. Each is scaled so that an elastic
// building would drift by between these; one that yields drifts more.
constexpr double kLeastDriftRatio = 0.002;
constexpr double kMostDriftRatio = 0.03;
constexpr double kCollapseDriftRatio = 0.08;
constexpr double kStrongestGroundMPerS2 = 1.5 * kGravityMPerS2;  // Few records pass it.
constexpr double kElasticGroundMPerS2 = 0.01;                    // No building yields in it.
constexpr double kPulseProbability = 0.25;                       // Of a near-fault earthquake.
constexpr double kLeadInS = 3;

// The structural model finds bearings among the systems, and its period is the one before they
// yield. That is about half of the period that designers give, which is at their full travel.
void declare_bearings(BuildingModel& model, AxisDescription& axis) {
  const int story = std::exchange(model.isolated_story, 0);
  if (story == 0) return;
  axis.systems.resize(model.story_heights_m.size(), StructuralSystem::kConcreteFrame);
  std::fill_n(axis.systems.begin(), story - 1, StructuralSystem::kBasement);
  axis.systems[story - 1] = StructuralSystem::kIsolation;
  if (axis.story_stiffness_n_per_m.empty() && axis.modes.empty()) {
    axis.period_s = axis.period_s.value_or(kUsualIsolatedPeriodS) / 2;
  }
}

// With the ground as the only sensor, the model keeps the file's own doubt about the period.
AxisSetup setup_of(BuildingModel model, int axis) {
  model.sensors = {{.direction_rad = axis * std::numbers::pi / 2}};
  model.vertical_sensors.clear();
  declare_bearings(model, model.axes.at(axis));
  return axis_setups(model, {}, Diaphragm(model)).front();
}

// An owner knows of bearings or a podium, but not of a weak story.
std::vector<Candidate> plausible_candidates(const FishboneModel& model) {
  std::vector<Candidate> all;
  for (const Candidate& regular : model.candidates()) {
    if (regular.irregularity != Irregularity::kNone) continue;
    const auto first = std::ssize(all);
    all.push_back(regular);
    for (const Candidate& variant : model.variants_of(regular)) {
      if (variant.irregularity == Irregularity::kWeakStory) all.push_back(variant);
    }
    double total = 0;
    for (const Candidate& each : std::span(all).subspan(first)) total += each.probability;
    for (Candidate& each : std::span(all).subspan(first)) {
      each.probability *= regular.probability / total;
    }
  }
  return all;
}

const Candidate& draw_candidate(const std::vector<Candidate>& candidates, Random& random) {
  double left = random.uniform();
  for (const Candidate& candidate : candidates) {
    left -= candidate.probability;
    if (left < 0) return candidate;
  }
  return candidates.back();
}

// An estimator that meets only its own model looks three times better than it is. So each story
// departs from that model in its own way, by this log standard deviation. The value brings the
// error near that on the runs of the corpus that the estimator was fitted to.
constexpr double kRoughness = 0.35;

void roughen(Fishbone& building, Random& random) {
  for (FishboneStory& story : building.stories) {
    for (double* value : {&story.shear.stiffness, &story.hinge.stiffness, &story.tilt_own}) {
      *value = random.lognormal(*value, kRoughness);
    }
    // Weights and strengths are what a designer works out, so they scatter less.
    story.mass = random.lognormal(story.mass, kRoughness / 2);
    story.shear.yield_rad = random.lognormal(story.shear.yield_rad, kRoughness / 2);
    story.hinge.yield_rad = random.lognormal(story.hinge.yield_rad, kRoughness / 2);
  }
}

std::vector<double> draw_ground(double period_s, double sample_rate_hz, double step_s,
                                Random& random) {
  GroundMotionOptions options = {.peak_m_per_s2 = kElasticGroundMPerS2,
                                 .duration_s = 8 + 3 * period_s,
                                 .highest_frequency_hz = sample_rate_hz / 5};
  if (random.uniform() < kPulseProbability) options.pulse_period_s = random.log_uniform(1, 4);
  std::vector<double> ground = ground_motion(options, 1 / step_s, random);
  ground.insert(ground.begin(), static_cast<std::size_t>(kLeadInS / step_s), 0);
  // The building needs a few cycles to come to rest.
  ground.resize(ground.size() + static_cast<std::size_t>((2 + 3 * period_s) / step_s));
  return ground;
}

}  // namespace

TrialEarthquakes::TrialEarthquakes(const BuildingModel& model, int axis, std::uint64_t seed)
    : setup_(setup_of(model, axis)),
      model_(setup_),
      candidates_(plausible_candidates(model_)),
      judged_(model.story_heights_m.size(), true),
      seed_(seed),
      // A slow building has nothing to show at a high rate, and its records are long.
      sample_rate_hz_(setup_.building.period_s() < 1.5 ? 100 : 50),
      steps_per_sample_(static_cast<int>(
          std::ceil(settings::kStepsPerPeriod / (setup_.building.period_s() * sample_rate_hz_)))) {
  for (std::size_t i = 0; i < setup_.systems.size(); ++i) {
    judged_[i] = setup_.systems[i] != StructuralSystem::kIsolation;
  }
}

double TrialEarthquakes::largest_judged(std::span<const double> drift_ratio) const {
  double largest = 0;
  for (std::size_t i = 0; i < drift_ratio.size(); ++i) {
    if (judged_[i]) largest = std::max(largest, drift_ratio[i]);
  }
  return largest;
}

std::vector<Fishbone> TrialEarthquakes::draw_buildings(Random& random) const {
  std::vector<Fishbone> buildings;
  buildings.reserve(kLaneCount);
  for (int lane = 0; lane < kLaneCount; ++lane) {
    Trial trial = {draw_candidate(candidates_, random),
                   std::vector<double>(model_.parameter_count()), random.uniform()};
    for (double& parameter : trial.parameters) parameter = random.normal();
    roughen(buildings.emplace_back(model_.building(trial)), random);
  }
  return buildings;
}

std::vector<double> TrialEarthquakes::peak_drift_ratio(const Response& response, int lane) const {
  std::vector<double> peaks(judged_.size());
  for (std::size_t first = 0; first < response.drift_ratio.size(); first += peaks.size()) {
    for (std::size_t i = 0; i < peaks.size(); ++i) {
      const double drift = std::abs(response.drift_ratio[first + i][lane]);
      peaks[i] = std::isnan(drift) ? HUGE_VAL : std::max(peaks[i], drift);
    }
  }
  return peaks;
}

TrialEarthquakes::Shaken TrialEarthquakes::shake(int number) const {
  Random random(seed_, number);
  Shaken shaken = {.excitation = {.step_s = 1 / (sample_rate_hz_ * steps_per_sample_)},
                   .buildings = draw_buildings(random)};
  const std::vector<double> ground =
      draw_ground(setup_.building.period_s(), sample_rate_hz_, shaken.excitation.step_s, random);
  shaken.excitation.ground_m_per_s2.assign(ground.begin(), ground.end());
  shake_fishbones(shaken.buildings, shaken.excitation, {.stories = true}, {&shaken.response, 1});

  double mean_log_drift = 0;
  for (int lane = 0; lane < kLaneCount; ++lane) {
    mean_log_drift +=
        std::log(largest_judged(peak_drift_ratio(shaken.response, lane))) / kLaneCount;
  }
  const double wanted = random.log_uniform(kLeastDriftRatio, kMostDriftRatio);
  const double scale =
      std::min(wanted / std::exp(mean_log_drift), kStrongestGroundMPerS2 / peak_magnitude(ground));
  for (float& value : shaken.excitation.ground_m_per_s2) value *= static_cast<float>(scale);
  shake_fishbones(shaken.buildings, shaken.excitation, {.stories = true}, {&shaken.response, 1});
  return shaken;
}

std::vector<TrialResponse> TrialEarthquakes::peaks(int number) const {
  constexpr double kLooksPerPeriod = 24;  // A peak between looks is then missed by 1% at most.
  const Shaken shaken = shake(number);
  const std::vector<double>& heights_m = setup_.building.heights_m;
  const std::size_t stories = heights_m.size();
  const auto stride = static_cast<std::size_t>(
      std::ceil(setup_.building.period_s() / kLooksPerPeriod / shaken.excitation.step_s));
  std::vector<Lanes> position_m(stories + 1);
  std::vector<std::vector<Lanes>> span_m;
  for (std::size_t upper = 0; upper <= stories; ++upper) span_m.emplace_back(upper);
  for (std::size_t step = 0; step < shaken.excitation.steps(); step += stride) {
    for (std::size_t upper = 1; upper <= stories; ++upper) {
      const Lanes& drift = shaken.response.drift_ratio[step * stories + upper - 1];
      const auto height_m = static_cast<float>(heights_m[upper - 1]);
      Lanes& at_m = position_m[upper];
      each_lane([&](int l) { at_m[l] = position_m[upper - 1][l] + drift[l] * height_m; });
      for (std::size_t lower = 0; lower < upper; ++lower) {
        Lanes& peak_m = span_m[upper][lower];
        const Lanes& lower_m = position_m[lower];
        each_lane([&](int l) { peak_m[l] = larger(peak_m[l], std::abs(at_m[l] - lower_m[l])); });
      }
    }
  }
  const auto [least, most] = std::ranges::minmax(shaken.excitation.ground_m_per_s2);
  std::vector<TrialResponse> trials;
  for (int lane = 0; lane < kLaneCount; ++lane) {
    TrialResponse trial = {std::max(-least, most), peak_drift_ratio(shaken.response, lane)};
    if (largest_judged(trial.peak_drift_ratio) > kCollapseDriftRatio) continue;
    for (const std::vector<Lanes>& from : span_m) {
      std::vector<float>& to = trial.peak_span_m.emplace_back();
      for (const Lanes& lanes : from) to.push_back(lanes[lane]);
    }
    trials.push_back(std::move(trial));
  }
  return trials;
}

// A sensor reads the ground's acceleration and its floor's own, less gravity times its tilt.
TrialResponse TrialEarthquakes::record(int number) const {
  const Shaken shaken = shake(number);
  const auto largest_in = [&](int lane) {
    return largest_judged(peak_drift_ratio(shaken.response, lane));
  };
  int lane = 0;
  while (lane + 1 < kLaneCount && largest_in(lane) > kCollapseDriftRatio) ++lane;
  const std::vector<FishboneStory>& stories = shaken.buildings[lane].stories;
  const auto drift = [&](std::size_t step, std::size_t story) -> double {
    return story < stories.size() ? shaken.response.drift_ratio[step * stories.size() + story][lane]
                                  : 0;
  };
  TrialResponse trial = {.peak_drift_ratio = peak_drift_ratio(shaken.response, lane),
                         .acceleration_m_per_s2 = Rows(stories.size() + 1)};
  const double step_s = shaken.excitation.step_s;
  for (std::size_t k = 1; k + 1 < shaken.excitation.steps(); k += steps_per_sample_) {
    double acceleration = shaken.excitation.ground_m_per_s2[k];
    trial.acceleration_m_per_s2[0].push_back(acceleration);
    for (std::size_t i = 0; i < stories.size(); ++i) {
      acceleration += (drift(k + 1, i) - 2 * drift(k, i) + drift(k - 1, i)) * stories[i].height_m /
                      (step_s * step_s);
      const double tilt_rad =
          stories[i].tilt_own * drift(k, i) + stories[i].tilt_next * drift(k, i + 1);
      trial.acceleration_m_per_s2[i + 1].push_back(acceleration - kGravityMPerS2 * tilt_rad);
    }
  }
  trial.peak_ground_m_per_s2 = peak_magnitude(trial.acceleration_m_per_s2[0]);
  return trial;
}

}  // namespace plumbline::estimators
