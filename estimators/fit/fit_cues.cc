#include "estimators/fit/fit_cues.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimators/calibration/settings.h"
#include "estimators/signal/integration.h"
#include "estimators/signal/record_integrator.h"

namespace plumbline::estimators {
namespace {

// `upper` less `lower`, with zero in the gaps. An empty `lower` is zero.
std::vector<double> difference(std::vector<double> upper, std::span<const double> lower = {}) {
  for (std::size_t k = 0; k < upper.size(); ++k) {
    if (!lower.empty()) upper[k] -= lower[k];
    if (std::isnan(upper[k])) upper[k] = 0;
  }
  return upper;
}

// How much of a span's peak rests on its slow part, on noise, and on the sensors' gains.
std::vector<double> span_cues(const RecordIntegrator& sway, const SpanMotion& spans,
                              std::size_t span) {
  const MeasuredMotion& motion = spans.measured;
  const double peak_m = 1e-12 + peak_magnitude(difference(motion.displacement_m[span],
                                                          span > 0 ? motion.displacement_m[span - 1]
                                                                   : std::span<const double>()));
  const auto sway_m = [&](const std::vector<double>& acceleration) {
    return peak_magnitude(sway.displacement(acceleration));
  };
  const double whole = sway_m(difference(spans.corrected[span + 1])) / peak_m;
  return {std::log(sway_m(difference(spans.corrected[span + 1], spans.corrected[span])) / peak_m),
          std::log(1e-3 + peak_magnitude(difference(motion.deviation_m[span])) / peak_m),
          std::log(whole),
          std::log(1e-2 + whole * std::abs(spans.gain_errors[span + 1] - spans.gain_errors[span]))};
}

}  // namespace

Cues fit_cues(const AxisSetup& setup, const AxisRecord& record, const SearchResult& fit,
              const SpanMotion& spans, const ReplayedTrials& replay) {
  const int stories = setup.building.stories();
  const DemandSamples& demand = replay.moments.back().demand;
  Cues cues{{0, 0, 0, 0, std::log(0.02 + fit.misfit), std::log(1.002 - fit.agreement)},
            zero_rows(stories, 4),
            zero_rows(stories + 1, 2)};
  for (const FittedCandidate& fitted : fit.candidates) {
    cues.building[static_cast<int>(fitted.mode.candidate.irregularity)] += fitted.probability;
  }
  const auto sway = RecordIntegrator::butterworth(
      record.front().size(), settings::kObserverCornerShare * setup.building.frequency_hz(),
      spans.measured.sample_rate_hz);
  for (std::size_t i = 1; i < setup.levels.size(); ++i) {
    const int lower = setup.levels[i - 1];
    const int level = setup.levels[i];
    std::fill(cues.stories.begin() + lower, cues.stories.begin() + level,
              span_cues(sway, spans, i - 1));
    // What the sensor felt beyond the model's frequencies, the floors near it felt too.
    const double missed = std::log(peak_magnitude(difference(record[i])) /
                                   band_of(demand.acceleration_m_per_s2[level]).value);
    for (int near = lower + 1; near <= stories; ++near) {
      if (near <= level) cues.levels[near][0] = missed;
      if (near >= level) cues.levels[near][1] = missed;
    }
  }
  for (int i = 0; i < stories; ++i) {
    const double peak = band_of(demand.drift_ratio[i]).value;
    cues.stories[i].push_back(std::log(replay.model_drift_ratio[i] / peak));
    cues.stories[i].push_back(band_of(demand.residual_drift_ratio[i]).value / peak);
  }
  return cues;
}

}  // namespace plumbline::estimators
