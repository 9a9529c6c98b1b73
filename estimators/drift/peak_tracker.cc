#include "estimators/drift/peak_tracker.h"

#include <algorithm>
#include <cmath>

#include "estimators/signal/integration.h"

namespace plumbline::estimators {
namespace {

// The usual corner for peak ground velocity, or lower for a building that is slower still.
double velocity_corner_hz(const ShearBuilding& building) {
  return std::min(0.075, building.frequency_hz() / 4);
}

// What the choice of that corner does to a peak velocity.
constexpr double kVelocityError = 0.07;

constexpr double kNoPeak = -1;

void take_sample(const Rows& rows, std::size_t sample, std::vector<double>& frame) {
  frame.resize(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) frame[i] = rows[i][sample];
}

}  // namespace

void PeakTracker::Tracked::set(double deviation, bool is_measured) {
  earlier_peak = peak();
  earlier_error = std::max(earlier_error, latest_peak * current);
  latest_peak = 0;
  current = deviation;
  narrowest = std::min(narrowest, deviation);
  widest = std::max(widest, deviation);
  measured |= is_measured;
  measured_now = is_measured;
}

inline void PeakTracker::Tracked::push(double value) {
  latest_peak = std::max(latest_peak, std::abs(value));
}

void PeakTracker::Tracked::reset() {
  latest_peak = earlier_peak = earlier_error = 0;
  narrowest = widest = current;
  measured = measured_now;
}

double PeakTracker::Tracked::peak() const {
  return std::max(earlier_peak, latest_peak);
}

double PeakTracker::Tracked::deviation() const {
  if (!(peak() > 0) || widest <= narrowest) return current;
  // Motion that read half the peak may well have been the peak.
  const double largest_error = std::max(earlier_error, latest_peak * current);
  return std::clamp(2 * (largest_error / peak() - narrowest / 2), narrowest, widest);
}

PeakTracker::PeakTracker(const AxisSetup& setup)
    : seed_(setup.options.seed),
      axis_(setup.axis),
      // The published methods are left as published.
      allows_for_damage_(setup.options.method == Method::kAuto ||
                         setup.options.method == Method::kAdaptiveKalman ||
                         setup.options.method == Method::kMarginalParticle),
      drift_(setup.building.stories()),
      acceleration_(drift_.size() + 1),
      peak_velocity_(drift_.size() + 1),
      integrators_(drift_.size() + 1, velocity_filter(velocity_corner_hz(setup.building),
                                                      setup.options.sample_rate_hz)),
      drift_peaks_(drift_.size()),
      worked_out_for_(drift_.size(), kNoPeak) {
  for (const double height_m : setup.building.heights_m) per_height_.push_back(1 / height_m);
}

LivePeak PeakTracker::live_peak(const Tracked& story) const {
  if (allows_for_damage_) return peak_allowing_for_damage(story.deviation(), story.peak());
  return {story.peak(), deviation_with_yielding(story.deviation(), story.peak())};
}

std::span<const LivePeak> PeakTracker::peaks() const {
  for (std::size_t i = 0; i < drift_.size(); ++i) {
    if (worked_out_for_[i] == drift_[i].latest_peak) continue;
    worked_out_for_[i] = drift_[i].latest_peak;
    drift_peaks_[i] = live_peak(drift_[i]);
  }
  return drift_peaks_;
}

void PeakTracker::set_spread(const Spread& spread) {
  const auto measured = [&](std::size_t level) {
    return std::ranges::count(spread.measured_levels, static_cast<int>(level)) > 0;
  };
  for (std::size_t i = 0; i < drift_.size(); ++i) {
    drift_[i].set(spread.drift[i], measured(i) && measured(i + 1));
    worked_out_for_[i] = kNoPeak;
  }
  for (std::size_t i = 0; i < acceleration_.size(); ++i) {
    acceleration_[i].set(spread.level[i], measured(i));
  }
}

void PeakTracker::push(std::span<const double> displacement_m, std::span<const double> acceleration,
                       std::span<const double> velocity) {
  double below_m = 0;
  for (std::size_t i = 0; i < drift_.size(); ++i) {
    drift_[i].push((displacement_m[i] - below_m) * per_height_[i]);
    below_m = displacement_m[i];
  }
  for (std::size_t i = 0; i < acceleration_.size(); ++i) {
    acceleration_[i].push(acceleration[i]);
    const double speed = velocity.empty() ? integrators_[i].push(acceleration[i]) : velocity[i];
    peak_velocity_[i] = std::max(peak_velocity_[i], std::abs(speed));
  }
}

void PeakTracker::reset() {
  for (Tracked& story : drift_) story.reset();
  for (Tracked& level : acceleration_) level.reset();
  std::ranges::fill(peak_velocity_, 0);
  std::ranges::fill(worked_out_for_, kNoPeak);
}

AxisEstimate PeakTracker::estimate(Method method, int draws) const {
  AxisEstimate estimate{.axis = axis_, .method = method};
  const std::span<const LivePeak> drifts = peaks();
  for (std::size_t i = 0; i < drift_.size(); ++i) {
    estimate.state.stories.push_back(
        {.peak_drift_ratio = lognormal_band(drifts[i]), .measured = drift_[i].stayed_measured()});
  }
  std::vector<LivePeak> accelerations;
  std::vector<LivePeak> velocities;
  for (std::size_t i = 0; i < acceleration_.size(); ++i) {
    const double deviation = acceleration_[i].deviation();
    accelerations.push_back({acceleration_[i].peak(), deviation});
    velocities.push_back({peak_velocity_[i], std::hypot(deviation, kVelocityError)});
    estimate.state.levels.push_back({lognormal_band(accelerations.back()),
                                     lognormal_band(velocities.back()),
                                     acceleration_[i].stayed_measured()});
  }
  const std::uint64_t stream = 3 * static_cast<std::uint64_t>(axis_);
  estimate.samples = {lognormal_draws(drifts, draws, seed_, stream),
                      lognormal_draws(accelerations, draws, seed_, stream + 1),
                      lognormal_draws(velocities, draws, seed_, stream + 2)};
  return estimate;
}

AxisEstimate estimate_from_motion(const AxisSetup& setup, Method method, AxisMotion motion) {
  const double rate_hz = setup.options.sample_rate_hz;
  const std::size_t count = motion.acceleration.front().size();
  Rows velocities;
  for (const std::vector<double>& level : motion.acceleration) {
    velocities.push_back(differentiate(
        displacement_by_butterworth(level, velocity_corner_hz(setup.building), rate_hz), rate_hz));
  }
  PeakTracker tracker(setup);
  AxisHistory history;
  auto stretch = motion.stretches.begin();
  std::vector<double> displacement;
  std::vector<double> acceleration;
  std::vector<double> velocity;
  for (std::size_t k = 0; k < count; ++k) {
    for (; stretch != motion.stretches.end() && stretch->first_sample == k; ++stretch) {
      tracker.set_spread(stretch->spread);
    }
    take_sample(motion.displacement_m, k, displacement);
    take_sample(motion.acceleration, k, acceleration);
    take_sample(velocities, k, velocity);
    tracker.push(displacement, acceleration, velocity);
    if (ends_timeline_step(k, count, rate_hz)) {
      history.timeline.push_back(tracker.estimate(method, 0).state);
      history.timeline.back().time_s = k / rate_hz;
    }
  }
  history.displacement_m = std::move(motion.displacement_m);
  history.ground_acceleration_m_per_s2 = std::move(motion.acceleration.front());
  AxisEstimate estimate = tracker.estimate(method, kEventDraws);
  estimate.history = std::move(history);
  return estimate;
}

}  // namespace plumbline::estimators
