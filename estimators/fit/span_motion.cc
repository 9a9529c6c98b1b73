#include "estimators/fit/span_motion.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimators/calibration/settings.h"
#include "estimators/fit/gain_errors.h"
#include "estimators/signal/butterworth.h"
#include "estimators/signal/gravity.h"

namespace plumbline::estimators {
namespace {

// The mean of a few likely buildings, at the steps.
struct MeanResponse {
  Rows tilt_rad;  // By sensor.
  Rows velocity_m_per_s;
};

MeanResponse mean_response(const StructuralModel& model, const Excitation& excitation,
                           SearchResult fit) {
  for (FittedCandidate& candidate : fit.candidates) candidate.spread.clear();
  Random unused(0);
  std::vector<Trial> trials = draw_trials(fit, kLaneCount, unused);
  for (Trial& trial : trials) trial.place = Trial().place;
  Response response;
  model.shake(trials, excitation, {.stories = true}, {&response, 1});
  const std::size_t sensors = excitation.sensors.size();
  const auto mean_of = [&](const std::vector<Lanes>& series) {
    Rows mean = zero_rows(sensors, excitation.steps());
    for (std::size_t i = 0; i < series.size(); ++i) {
      mean[i % sensors][i / sensors] = std::reduce(series[i].begin(), series[i].end()) / kLaneCount;
    }
    return mean;
  };
  return {mean_of(response.tilt_rad), mean_of(response.velocity_m_per_s)};
}

}  // namespace

std::vector<double> at_samples(const Excitation& excitation, std::span<const double> steps,
                               std::size_t count, double sample_rate_hz) {
  std::vector<double> samples(count);
  for (std::size_t k = 0; k < count; ++k) {
    const double step = (k / sample_rate_hz - excitation.start_s) / excitation.step_s;
    if (step >= 0 && step <= steps.size()) samples[k] = value_at(steps, step);
  }
  return samples;
}

SpanMotion span_motion(const AxisSetup& setup, const AxisRecord& record,
                       const StructuralModel& model, const Excitation& excitation,
                       const SearchResult& fit) {
  const double rate_hz = setup.options.sample_rate_hz;
  const double frequency_hz = setup.current_building().frequency_hz();
  const std::size_t count = record.front().size();
  const MeanResponse mean = mean_response(model, excitation, fit);
  AxisRecord level = record;
  SpanMotion result{.gain_errors = gain_errors(excitation, mean.velocity_m_per_s)};
  for (std::size_t i = 0; i < level.size(); ++i) {
    for (double& value : level[i]) value /= 1 + result.gain_errors[i];
  }
  const auto measured_rad = [&](int of_level) -> const std::vector<double>* {
    const auto found = std::ranges::find(setup.rotations, of_level, &LevelRotation::level);
    return found == setup.rotations.end() ? nullptr : &found->rotation_rad;
  };
  // The model's lasting tilt is a guess, so that part is left to the smoother.
  const Cascade sway = butterworth_high_pass(2, settings::kObserverCornerShare * frequency_hz,
                                             1 / excitation.step_s);
  for (std::size_t i = 1; i < record.size(); ++i) {
    std::vector<double> tilt_rad =
        at_samples(excitation, filter_zero_phase(sway, mean.tilt_rad[i - 1]), count, rate_hz);
    // A building that fits badly may not take much from what was measured.
    for (double& tilt : tilt_rad) tilt *= trust_in(fit.misfit);
    if (const auto* own = measured_rad(setup.levels[i])) {
      tilt_rad = *own;
      if (const auto* ground = measured_rad(0))
        std::ranges::transform(tilt_rad, *ground, tilt_rad.begin(), std::minus());
    }
    for (std::size_t k = 0; k < count; ++k) level[i][k] += kGravityMPerS2 * tilt_rad[k];
  }
  result.measured = measure_motion(setup, level);
  result.corrected = std::move(level);
  return result;
}

}  // namespace plumbline::estimators
