#include "estimators/degradation/marginal_particle.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimators/calibration/settings.h"
#include "estimators/drift/bands.h"
#include "estimators/fishbone/fishbone_model.h"
#include "estimators/fit/fit_audit.h"
#include "estimators/fit/fit_cues.h"
#include "estimators/fit/replay.h"
#include "estimators/fit/span_motion.h"

namespace plumbline::estimators {
namespace {

enum Stream { kParticleStream = 100, kReplayStream };

std::vector<int> levels_measured_throughout(const AxisSetup& setup, const AxisRecord& record,
                                            const MeasuredMotion& motion) {
  std::vector<int> levels;
  for (std::size_t i = 0; i < record.size(); ++i) {
    const auto& series = i == 0 ? record[0] : motion.displacement_m[i - 1];
    if (!has_gap(series, motion.first, motion.last) && !(i == 0 && setup.remote_ground)) {
      levels.push_back(setup.levels[i]);
    }
  }
  return levels;
}

// Where a sensor saw an acceleration, no particle can have had less; where it saw all, no more.
void impose_measured_peaks(const AxisSetup& setup, const AxisRecord& record,
                           std::span<const int> measured_levels, std::span<const double> times_s,
                           std::vector<Posterior>& moments) {
  for (std::size_t i = 0; i < record.size(); ++i) {
    const int level = setup.levels[i];
    const bool exact = level == 0 || std::ranges::count(measured_levels, level) > 0;
    double peak = 0;
    std::size_t k = 0;
    for (std::size_t moment = 0; moment < moments.size(); ++moment) {
      const double last = times_s[moment] * setup.options.sample_rate_hz + 0.5;
      for (; k < record[i].size() && k <= last; ++k) peak = std::fmax(peak, std::abs(record[i][k]));
      auto& draws = moments[moment].demand.acceleration_m_per_s2[level];
      draws.resize(moments[moment].period_s.size());
      for (double& draw : draws) draw = exact ? peak : std::max(draw, peak);
    }
  }
}

// The corrections set the size of drift's and acceleration's errors.
ModelError model_error(const Posterior& particles, std::span<const int> measured_levels) {
  ModelError error;
  for (std::size_t story = 0; story < particles.stiffness_ratio.size(); ++story) {
    const double yielded =
        share_beyond(kTypicalYieldDriftRatio, band_of(particles.demand.drift_ratio[story]).value);
    const double lost = -std::log(band_of(particles.stiffness_ratio[story]).value);
    const double doubt = settings::kGainDeviation * yielded + settings::kStiffnessLossDoubt * lost;
    error.stiffness.push_back({doubt, doubt});
    error.drift.push_back({settings::kLeastMisfit, settings::kLeastMisfit});
  }
  for (int level = 0; level <= std::ssize(error.drift); ++level) {
    const double doubt = std::ranges::count(measured_levels, level) > 0 ? settings::kGainDeviation
                                                                        : settings::kVelocityDoubt;
    error.motion.push_back({doubt, doubt});
  }
  return error;
}

// The particles' mean covers the shaking at the model's step. The measured motion supplies the
// rest, spread along the first mode.
Rows displacement_history(const ShearBuilding& building, const Excitation& excitation,
                          const MeasuredMotion& motion, const Rows& mean_m) {
  const Mode first = shear_modes(building.masses_kg, building.stiffness_n_per_m).front();
  const int floors = building.stories();
  Rows history = zero_rows(floors, motion.base_m_per_s2.size());
  for (std::size_t k = 0; k < motion.base_m_per_s2.size(); ++k) {
    const double time_s = k / motion.sample_rate_hz - motion.start_s();
    for (int floor = 0; floor < floors; ++floor) {
      history[floor][k] = value_at(mean_m[floor], time_s / excitation.step_s);
    }
    int from = 0;
    double from_m = 0;
    for (std::size_t i = 0; i < motion.levels.size(); ++i) {
      const int to = motion.levels[i];
      const double to_m = motion.displacement_m[i][k] - history[to - 1][k];
      if (std::isnan(to_m)) continue;
      for (int level = from + 1; level <= to; ++level) {
        history[level - 1][k] += std::lerp(from_m, to_m,
                                           (shape_at(first, level) - shape_at(first, from)) /
                                               (shape_at(first, to) - shape_at(first, from)));
      }
      from = to;
      from_m = to_m;
    }
    const double after_s = std::max(0.0, time_s - motion.length_s());
    for (int level = from + 1; level <= floors; ++level) {
      double& value = history[level - 1][k];
      value = from > 0 ? value + from_m * shape_at(first, level) / shape_at(first, from)
                       : value * std::exp(-after_s / building.period_s());
    }
  }
  return history;
}

}  // namespace

MarginalParticles::MarginalParticles(const AxisSetup& setup)
    : setup_(setup), model_(std::make_shared<FishboneModel>(setup)) {}

std::optional<Findings> MarginalParticles::findings(const AxisRecord& record,
                                                    std::optional<double> effort, int particles,
                                                    bool with_history) {
  const std::size_t count = record.front().size();
  const double rate_hz = setup_.options.sample_rate_hz;
  const ShearBuilding building = setup_.current_building();
  const Excitation excitation = excitation_of(setup_, record, building.period_s());
  if (effort || !fit_ || fit_->candidates.empty()) {
    fit_ =
        std::make_shared<SearchResult>(search_buildings(*model_, excitation, effort.value_or(0)));
  }
  if (fit_->candidates.empty() || !(fit_->agreement > settings::kLeastAgreement))
    return std::nullopt;
  const SpanMotion spans = span_motion(setup_, record, *model_, excitation, *fit_);
  const MeasuredMotion& motion = spans.measured;
  Random random(setup_.options.seed, kParticleStream);
  const auto trials = draw_trials(*fit_, std::max(1, particles / kLaneCount) * kLaneCount, random);
  const auto times_s =
      with_history ? timeline_times_s(count, rate_hz) : std::vector{count / rate_hz};
  ReplayedTrials replay = replay_trials(setup_, *model_, excitation, motion, trials, times_s,
                                        Random(setup_.options.seed, kReplayStream));

  Findings found{.measured_levels = levels_measured_throughout(setup_, record, motion),
                 .misfit = fit_->misfit,
                 .fit = ModelFit{.systems = fit_->systems},
                 .cues = fit_cues(setup_, record, *fit_, spans, replay)};
  if (fit_->misfit > 0) found.fit->misfit = fit_->misfit;
  impose_measured_peaks(setup_, record, found.measured_levels, times_s, replay.moments);
  const auto& masses_kg = setup_.building.masses_kg;
  const double mean_kg = std::reduce(masses_kg.begin(), masses_kg.end()) / masses_kg.size();
  for (Posterior& moment : replay.moments) {
    for (auto& story : moment.damping_n_s_per_m) {
      for (double& dashpot : story) dashpot *= mean_kg;
    }
  }
  found.particles = replay.moments.back();
  found.error = model_error(found.particles, found.measured_levels);
  if (found.measured_levels.size() + setup_.remote_ground < 2)
    found.notices.push_back(one_level_notice());
  if (with_history) {
    audit_sensors(*model_, excitation, fit_->candidates.front().mode, *found.fit);
    found.timeline = std::move(replay.moments);
    found.displacement_m =
        displacement_history(building, excitation, motion, replay.displacement_m);
    found.ground_acceleration_m_per_s2 = record.front();
  }
  return found;
}

}  // namespace plumbline::estimators
