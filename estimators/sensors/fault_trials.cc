#include "estimators/sensors/fault_trials.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <utility>

#include "estimators/sensors/corrections.h"
#include "estimators/signal/gravity.h"

namespace plumbline::estimators {
namespace {

constexpr double kPromisingGain = 0.15;  // In cost.

bool holds(std::span<const std::size_t> sensors, std::size_t sensor) {
  return std::ranges::find(sensors, sensor) != sensors.end();
}

// A filter that starts in motion lacks the velocity that the floor had, and rings for a while.
std::vector<SlowSeries> settled_series(const SlowMotion& motion) {
  constexpr double kMotionShare = 0.1;  // Of the peak.
  std::vector<SlowSeries> all = motion.series();
  for (SlowSeries& series : all) {
    std::vector<float>& values = series.acceleration_m_per_s2;
    const auto peak_of = [&](std::size_t first, std::size_t count) {
      float peak = 0;
      for (const float value : std::span(values).subspan(first).first(count)) {
        peak = std::max(peak, std::abs(value));
      }
      return peak;
    };
    const float peak = peak_of(0, values.size());
    for (std::size_t k = values.size(); k-- > 0;) {
      const bool starts = k == 0 ? motion.start_s() == 0 : std::isnan(values[k - 1]);
      if (!starts || std::isnan(values[k])) continue;
      const std::size_t left = values.size() - k;
      if (peak_of(k, std::min(left, motion.period_steps())) < kMotionShare * peak) continue;
      for (std::size_t i = k; i < k + std::min(left, motion.settling_steps()); ++i) {
        values[i] = series.velocity_m_per_s[i] = std::nanf("");
      }
    }
  }
  return all;
}

// Takes the best of some starting values, then steps either way by `step` and its halves. It gives
// up early if the cost stays above `hopeless`.
FaultTrial descend(const std::function<FaultTrial(double)>& attempt, std::span<const double> starts,
                   double step, double (*cost)(const FaultTrial&),
                   double hopeless = std::numeric_limits<double>::infinity()) {
  constexpr int kHalvings = 5;
  double value = starts.front();
  FaultTrial best = attempt(value);
  const auto improves = [&](double next) {
    FaultTrial trial = attempt(next);
    if (!(cost(trial) < cost(best))) return false;
    best = std::move(trial);
    value = next;
    return true;
  };
  for (const double start : starts.subspan(1)) improves(start);
  for (int i = 0; i < kHalvings && (i == 0 || cost(best) < hopeless); ++i, step /= 2) {
    if (!improves(value + step)) improves(value - step);
  }
  return best;
}

double cost_after(const FaultTrial& trial) {
  return trial.after.cost;
}

double residual_after(const FaultTrial& trial) {
  return trial.after.residual_m2_per_s2;
}

}  // namespace

FaultTrials::FaultTrials(const BuildingModel& model, const SlowMotion& motion)
    : model_(model),
      motion_(motion),
      series_(settled_series(motion)),
      fitter_(model, motion, series_),
      lines_(sensor_lines(model)) {}

bool FaultTrials::is_in_a_line(std::size_t sensor) const {
  return std::ranges::any_of(lines_, [&](const SensorLine& line) {
    return std::ranges::count(line.sensors, sensor, &LineSensor::sensor) > 0;
  });
}

FitQuality FaultTrials::quality(std::span<const std::size_t> sensors) const {
  FitQuality quality;
  for (const SensorLine& line : lines_) {
    const auto is_changed = [&](const LineSensor& member) { return holds(sensors, member.sensor); };
    if (std::ranges::none_of(line.sensors, is_changed)) continue;
    const std::vector<SpanFit> spans = fitter_.fit(line.sensors, series_);
    quality.cost += cost_of(spans);
    for (std::size_t s = 0; s < spans.size(); ++s) {
      if (!is_changed(line.sensors[s]) && !is_changed(line.sensors[s + 1])) continue;
      quality.usual_misfit = std::max(quality.usual_misfit, spans[s].usual_misfit);
      quality.worst_misfit = std::max(quality.worst_misfit, spans[s].worst_misfit);
      quality.residual_m2_per_s2 += spans[s].residual_m2_per_s2;
    }
  }
  return quality;
}

// The sensor nearest to the first of these in its line that is not one of them. `sign` becomes -1
// if the two point opposite ways.
std::size_t FaultTrials::witness_of(std::span<const std::size_t> sensors, double& sign) const {
  for (const SensorLine& line : lines_) {
    const auto own = std::ranges::find(line.sensors, sensors.front(), &LineSensor::sensor);
    if (own == line.sensors.end()) continue;
    const LineSensor& nearest = *std::ranges::min_element(line.sensors, {}, [&](const auto& other) {
      return std::pair(holds(sensors, other.sensor), std::abs(other.level - own->level));
    });
    sign = own->sign * nearest.sign;
    return nearest.sensor;
  }
  return sensors.front();
}

bool FaultTrials::is_scaled_copy(std::span<const std::size_t> sensors) const {
  constexpr double kLeastLikeness = 0.9998;
  double sign = 1;
  const auto& own = series_[sensors.front()].velocity_m_per_s;
  const auto& other = series_[witness_of(sensors, sign)].velocity_m_per_s;
  return std::pow(correlation(own, other, 0), 2) >
         kLeastLikeness * correlation(own, own, 0) * correlation(other, other, 0);
}

FaultTrial FaultTrials::try_gain(const std::vector<std::size_t>& sensors) {
  const FaultTrial plain{.sensors = sensors, .before = quality(sensors)};
  double sign = 1;
  const auto& own = series_[sensors.front()].velocity_m_per_s;
  const auto& other = series_[witness_of(sensors, sign)].velocity_m_per_s;
  const double log_ratio = std::log(correlation(own, own, 0) / correlation(other, other, 0)) / 2;
  // Two floors seldom differ by more than a factor of four, so the gain lies that near their ratio.
  std::vector<double> starts = {0};
  if (std::isfinite(log_ratio)) {
    starts.insert(starts.end(), {log_ratio - 0.8, log_ratio, log_ratio + 0.8});
  }
  const auto best_with = [&](double polarity) {
    const auto attempt = [&](double log_gain) {
      FaultTrial trial = plain;
      trial.fault = {.sensor = sensors.front(),
                     .kind = polarity < 0 ? FaultKind::kReversed : FaultKind::kWrongGain,
                     .gain = polarity * std::exp(log_gain)};
      return tried(std::move(trial));
    };
    FaultTrial best = descend(attempt, starts, 0.4, cost_after, plain.before.cost - kPromisingGain);
    // A descent reaches only so far from its start, so one that has nearly mended the fit goes on.
    constexpr double kNearlyMendedMisfit = 0.2;
    if (best.after.usual_misfit > std::min(kNearlyMendedMisfit, plain.before.usual_misfit / 2)) {
      return best;
    }
    const double reached = std::log(std::abs(best.fault.gain));
    return descend(attempt, {&reached, 1}, 0.4, cost_after);
  };
  return std::ranges::min(best_with(1), best_with(-1), {}, cost_after);
}

FaultTrial FaultTrials::try_time_shift(const std::vector<std::size_t>& sensors) {
  constexpr double kLongestShiftS = 40;  // GPS time is 18 s ahead of UTC, and atomic time 37 s.
  constexpr std::size_t kCrests = 4;
  const FaultTrial plain{.sensors = sensors, .before = quality(sensors)};
  double sign = 1;
  const auto& own = series_[sensors.front()].velocity_m_per_s;
  const auto& other = series_[witness_of(sensors, sign)].velocity_m_per_s;
  const auto most =
      std::min<std::ptrdiff_t>(std::lround(kLongestShiftS / motion_.step_s()), std::ssize(own) / 2);
  std::vector<double> likeness;
  for (auto shift = -most; shift <= most; ++shift) {
    likeness.push_back(sign * correlation(other, own, shift));
  }
  std::vector<std::pair<double, double>> crests;  // Each one's height and its shift in seconds.
  for (std::ptrdiff_t i = 1; i < 2 * most; ++i) {
    if (likeness[i] <= std::max(likeness[i - 1], likeness[i + 1])) continue;
    crests.emplace_back(likeness[i], static_cast<double>(i - most) * motion_.step_s());
  }
  std::ranges::sort(crests, std::greater());
  const double eighth_s = motion_.period_s() / 8;
  std::vector<double> starts = {0};
  // A floor follows the one below it by up to a quarter of a period.
  for (const auto& [height, lag_s] : std::span(crests).first(std::min(crests.size(), kCrests))) {
    starts.insert(starts.end(), {lag_s - eighth_s, lag_s, lag_s + eighth_s});
  }
  const auto attempt = [&](double lag_s) {
    FaultTrial trial = plain;
    trial.fault = {.sensor = sensors.front(), .kind = FaultKind::kTimeShift, .lag_s = lag_s};
    return tried(std::move(trial));
  };
  return descend(attempt, starts, eighth_s / 2, cost_after, plain.before.cost - kPromisingGain);
}

FaultTrial FaultTrials::try_given(const SensorFault& fault) {
  FaultTrial trial{.sensors = {fault.sensor}, .fault = fault};
  if (involves_two(fault.kind)) trial.sensors.push_back(fault.other.value());
  trial.before = quality(trial.sensors);
  return tried(std::move(trial));
}

FaultTrial FaultTrials::try_turn(std::size_t sensor, std::size_t crosswise) {
  constexpr double kEighth = std::numbers::pi / 4;
  FaultTrial plain{.sensors = {sensor, crosswise},
                   .fault = {.sensor = sensor, .kind = FaultKind::kTurned, .other = crosswise}};
  plain.before = quality(plain.sensors);
  std::vector<double> starts;
  for (int i = -3; i <= 4; ++i) starts.push_back(i * kEighth);
  const auto attempt = [&](double angle_rad) {
    FaultTrial trial = plain;
    trial.fault.angle_rad = std::remainder(angle_rad, 8 * kEighth);
    return tried(std::move(trial));
  };
  return descend(attempt, starts, kEighth / 2, cost_after, plain.before.cost - kPromisingGain);
}

const SlowSeries& FaultTrials::unit_step(FaultKind kind) const {
  if (const auto made = unit_steps_.find(kind); made != unit_steps_.end()) return made->second;
  const double step_s = motion_.step_s();
  std::vector<double> acceleration(3 * motion_.settling_steps(), kind == FaultKind::kTilted);
  if (kind == FaultKind::kUnexplained) acceleration[0] = 1 / step_s;
  if (kind == FaultKind::kSlipped) acceleration[1] = -(acceleration[0] = 1 / (step_s * step_s));
  return unit_steps_[kind] = motion_.response_to(acceleration);
}

// An error of a sensor adds to the span below it, and takes from the span above.
std::vector<float> FaultTrials::error_of(std::size_t sensor) const {
  std::vector<float> error(series_[sensor].velocity_m_per_s.size());
  int count = 0;
  for (const SensorLine& line : lines_) {
    if (std::ranges::count(line.sensors, sensor, &LineSensor::sensor) == 0) continue;
    const std::vector<SpanFit> spans = fitter_.fit(line.sensors, series_, true);
    for (std::size_t s = 0; s < spans.size(); ++s) {
      const LineSensor &lower = line.sensors[s], &upper = line.sensors[s + 1];
      if (lower.sensor != sensor && upper.sensor != sensor) continue;
      const auto sign = static_cast<float>(upper.sensor == sensor ? upper.sign : -lower.sign);
      for (std::size_t k = 0; k < spans[s].residual_m_per_s.size(); ++k) {
        error[k] += sign * spans[s].residual_m_per_s[k];
      }
      ++count;
    }
  }
  for (float& value : error) value /= static_cast<float>(std::max(count, 1));
  return error;
}

std::vector<FaultTrial> FaultTrials::try_steps(std::size_t sensor) {
  constexpr double kLeastShareMatched = 0.3;  // Of the error's energy.
  constexpr double kMostResidualLeft = 0.7;
  const std::vector<float> error = error_of(sensor);
  const FitQuality before = quality({&sensor, 1});
  std::vector<FaultTrial> steps;
  for (const auto kind : {FaultKind::kTilted, FaultKind::kUnexplained, FaultKind::kSlipped}) {
    const std::vector<float>& shape = unit_step(kind).velocity_m_per_s;
    FaultTrial step{
        .sensors = {sensor}, .fault = {.sensor = sensor, .kind = kind}, .before = before};
    // The matched filter. Near the end, only the start of the shape is there to match.
    double energy = 0, matched = kLeastShareMatched * correlation(error, error, 0);
    for (std::ptrdiff_t first = std::ssize(error) - 1; first >= 0; --first) {
      if (const std::size_t last = error.size() - 1 - first; last < shape.size()) {
        energy += shape[last] * shape[last];
      }
      const double product = correlation(shape, error, first);
      if (!(product * product > matched * energy)) continue;
      matched = product * product / energy;
      step.step_size = product / energy;
      step.fault.from_s = static_cast<double>(first) * motion_.step_s();
    }
    if (step.step_size == 0) continue;
    step = tried(std::move(step));
    if (residual_after(step) < kMostResidualLeft * before.residual_m2_per_s2) {
      steps.push_back(refined_step(std::move(step)));
    }
  }
  return steps;
}

FaultTrial FaultTrials::refined_step(FaultTrial step) {
  const auto with_size = [&](double factor) {
    FaultTrial trial = step;
    trial.step_size *= factor;
    return tried(std::move(trial));
  };
  const auto with_start = [&](double from_s) {
    FaultTrial trial = step;
    trial.fault.from_s = std::max(from_s, 0.0);
    return tried(std::move(trial));
  };
  // The fit has taken up a part of the step, so the match is too small.
  step = descend(with_size, std::array{1.0, 1.6}, 0.3, residual_after);
  step = descend(with_start, std::array{step.fault.from_s}, 4 * motion_.step_s(), residual_after);
  step = descend(with_size, std::array{1.0}, 0.2, residual_after);
  if (step.fault.kind == FaultKind::kTilted) step.fault.angle_rad = step.step_size / kGravityMPerS2;
  return step;
}

void FaultTrials::apply(const FaultTrial& trial) {
  const double step_s = motion_.step_s();
  for (const auto part : {&SlowSeries::velocity_m_per_s, &SlowSeries::acceleration_m_per_s2}) {
    std::vector<float>& own = series_[trial.fault.sensor].*part;
    if (involves_two(trial.fault.kind)) {
      undo<float>(trial.fault, model_, step_s, own, series_[*trial.fault.other].*part);
    } else if (is_lasting(trial.fault.kind)) {
      for (const std::size_t sensor : trial.sensors) {
        undo<float>(trial.fault, model_, step_s, series_[sensor].*part, {});
      }
    } else {
      const auto first = static_cast<std::size_t>(trial.fault.from_s / step_s);
      const double late = trial.fault.from_s / step_s - static_cast<double>(first);
      const std::vector<float>& values = unit_step(trial.fault.kind).*part;
      for (std::size_t k = 0; k < values.size() && first + k < own.size(); ++k) {
        const double value = std::lerp(values[k], k > 0 ? values[k - 1] : 0, late);
        own[first + k] -= static_cast<float>(trial.step_size * value);
      }
    }
  }
}

FaultTrial FaultTrials::tried(FaultTrial trial) {
  // What a late sensor has yet to show is not known, so the others are held back instead.
  FaultTrial change = trial;
  if (trial.fault.lag_s > 0) {
    change.fault.lag_s = -trial.fault.lag_s;
    change.sensors.clear();
    for (std::size_t i = 0; i < series_.size(); ++i) {
      if (!holds(trial.sensors, i)) change.sensors.push_back(i);
    }
  }
  std::vector<SlowSeries> kept;
  kept.reserve(change.sensors.size());
  for (const std::size_t sensor : change.sensors) kept.push_back(series_[sensor]);
  apply(change);
  // A record that starts in motion starts with a gap, which a shift in time stretches. What it
  // hides no longer misfits, but has not been mended.
  constexpr double kLeastShareKept = 0.8;
  bool hides_motion = false;
  for (std::size_t i = 0; i < kept.size() && change.fault.kind == FaultKind::kTimeShift; ++i) {
    hides_motion |= fitter_.share_seen(series_[change.sensors[i]]) <
                    kLeastShareKept * fitter_.share_seen(kept[i]);
  }
  trial.after = hides_motion ? trial.before : quality(trial.sensors);
  for (std::size_t i = 0; i < kept.size(); ++i) series_[change.sensors[i]] = std::move(kept[i]);
  return trial;
}

void FaultTrials::leave_out(std::size_t sensor) {
  left_out_.push_back(sensor);
  draw_lines();
}

void FaultTrials::take_back(std::size_t sensor) {
  std::erase(left_out_, sensor);
  draw_lines();
}

void FaultTrials::draw_lines() {
  lines_ = sensor_lines(model_);
  for (SensorLine& line : lines_) {
    std::erase_if(line.sensors,
                  [&](const LineSensor& member) { return holds(left_out_, member.sensor); });
  }
  std::erase_if(lines_, [](const SensorLine& line) { return line.sensors.size() < 2; });
}

}  // namespace plumbline::estimators
