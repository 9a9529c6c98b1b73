#include "estimators/fit/replay.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "estimators/fit/follow_batch.h"
#include "estimators/signal/integration.h"

namespace plumbline::estimators {
namespace {

Anchors anchors_of(const Excitation& excitation, const MeasuredMotion& motion) {
  constexpr double kGroundCornerHz = 0.08;  // Usual for peak ground velocity.
  const double rate_hz = motion.sample_rate_hz;
  Anchors anchors;
  for (std::size_t i = 0; i < motion.levels.size(); ++i) {
    anchors.displacement_m.push_back(at_steps(excitation, motion.displacement_m[i], rate_hz));
    anchors.deviation_m.push_back(at_steps(excitation, motion.deviation_m[i], rate_hz));
  }
  std::vector<double> ground = motion.base_m_per_s2;
  std::ranges::replace_if(ground, [](double value) { return std::isnan(value); }, 0);
  anchors.ground_velocity_m_per_s = at_steps(
      excitation,
      differentiate(displacement_by_butterworth(ground, kGroundCornerHz, rate_hz), rate_hz),
      rate_hz);
  return anchors;
}

}  // namespace

ReplayedTrials replay_trials(const AxisSetup& setup, const StructuralModel& model,
                             const Excitation& excitation, const MeasuredMotion& motion,
                             std::span<const Trial> trials, std::span<const double> times_s,
                             Random random) {
  const std::size_t steps = excitation.steps();
  const std::size_t stories = setup.building.stories();
  std::vector<std::size_t> moments;
  for (const double time_s : times_s) {
    moments.push_back(static_cast<std::size_t>(
        std::clamp((time_s - excitation.start_s) / excitation.step_s, 0.0, steps - 1.0)));
  }
  const Posterior empty{.demand = {Rows(stories), Rows(stories + 1), Rows(stories + 1)},
                        .stiffness_ratio = Rows(stories),
                        .damping_n_s_per_m = Rows(stories)};
  ReplayedTrials replay{std::vector(times_s.size(), empty), zero_rows(stories, steps),
                        std::vector<double>(stories)};
  replay.moments.back().bending_ratio = replay.moments.back().demand.residual_drift_ratio =
      Rows(stories);

  const ReplaySetting setting{setup, excitation, anchors_of(excitation, motion), moments};
  std::array<Response, kMostResponses> responses;
  for (std::size_t first = 0; first < trials.size(); first += kLaneCount) {
    if (first % kMostShaken == 0) {
      model.shake(trials.subspan(first, std::min(kMostShaken, trials.size() - first)), excitation,
                  {true, moments}, responses);
    }
    follow_batch(setting, responses.at(first % kMostShaken / kLaneCount), random, replay);
  }
  for (std::vector<double>& floor : replay.displacement_m) {
    for (double& sum_m : floor) sum_m /= trials.size();
  }
  for (double& sum : replay.model_drift_ratio) sum /= trials.size();
  return replay;
}

}  // namespace plumbline::estimators
