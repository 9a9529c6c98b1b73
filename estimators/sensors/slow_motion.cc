#include "estimators/sensors/slow_motion.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimators/sensors/waveform_scans.h"

namespace plumbline::estimators {
namespace {

constexpr double kFewestStepsAPeriod = 16;
constexpr double kLowCornerShare = 0.12;  // Of the first frequency.
// Below the first, a floor's tilt reads as more than its sway. Above the second, too little of the
// ground's own slow motion would be left.
constexpr double kLowestCornerHz = 0.04;
constexpr double kHighestLowCornerHz = 0.4;

double low_corner_hz(double period_s) {
  return std::min(std::clamp(kLowCornerShare / period_s, kLowestCornerHz, kHighestLowCornerHz),
                  0.5 / period_s);
}

}  // namespace

double correlation(const std::vector<float>& a, const std::vector<float>& b, std::ptrdiff_t shift) {
  const auto first = std::max<std::ptrdiff_t>(0, -shift);
  const auto end = std::min(std::ssize(a), std::ssize(b) - shift);
  if (first >= end) return 0;
  return sum_of_known_products(std::span(a).subspan(first, end - first), &b[first + shift]);
}

SlowMotion::SlowMotion(std::size_t sensors, double period_s, double sample_rate_hz,
                       double most_periods)
    : step_samples_(std::max(1, static_cast<int>(period_s * sample_rate_hz / kFewestStepsAPeriod))),
      step_s_(step_samples_ / sample_rate_hz),
      period_steps_(std::max(4L, std::lround(period_s / step_s_))),
      settling_steps_(std::lround(1 / low_corner_hz(period_s) / step_s_)),
      most_steps_(most_periods * static_cast<double>(period_steps_)),
      series_(sensors) {
  const double rate_hz = 1 / step_s_;
  at_rest_.band = butterworth_low_pass(4, std::min(1 / period_s, rate_hz / 4), rate_hz);
  for (const Biquad& section :
       butterworth_high_pass(3, low_corner_hz(period_s), rate_hz).sections) {
    at_rest_.band.sections.push_back(section);
  }
  sensors_.assign(sensors, {at_rest_});
}

void SlowMotion::Filter::push(double acceleration, double step_s, SlowSeries& to) {
  // Lets go of rounding errors, which would add up over years.
  constexpr double kKept = 1 - 1e-7;
  const double passed = band.push(acceleration);
  to.acceleration_m_per_s2.push_back(static_cast<float>(passed));
  to.velocity_m_per_s.push_back(static_cast<float>(velocity_m_per_s + passed * step_s / 2));
  velocity_m_per_s = kKept * velocity_m_per_s + passed * step_s;
}

void SlowMotion::push(std::span<const double> acceleration) {
  for (std::size_t i = 0; i < sensors_.size(); ++i) sensors_[i].sum += acceleration[i];
  if (++samples_ == step_samples_) end_step();
}

void SlowMotion::end_step() {
  samples_ = 0;
  for (std::size_t i = 0; i < sensors_.size(); ++i) {
    Sensor& sensor = sensors_[i];
    const double mean = std::exchange(sensor.sum, 0) / step_samples_;
    // An offset would enter as a step. A larger first value is motion.
    constexpr double kLargestOffsetMPerS2 = 0.1;
    if (std::isnan(sensor.first_value)) {
      sensor.first_value = std::abs(mean) > kLargestOffsetMPerS2 ? 0 : mean;
    }
    sensor.filter.push(mean - sensor.first_value, step_s_, series_[i]);
    if (std::isnan(mean)) sensor.filter = at_rest_;
  }
  // Whole periods go, so that the windows of a fit stay where they were.
  const std::size_t surplus = 4 * period_steps_;
  if (series_.empty() || static_cast<double>(series_.front().velocity_m_per_s.size()) <
                             most_steps_ + static_cast<double>(surplus)) {
    return;
  }
  dropped_steps_ += surplus;
  for (SlowSeries& series : series_) {
    for (std::vector<float>* values : {&series.velocity_m_per_s, &series.acceleration_m_per_s2}) {
      values->erase(values->begin(), values->begin() + static_cast<std::ptrdiff_t>(surplus));
    }
  }
}

SlowSeries SlowMotion::response_to(std::span<const double> acceleration) const {
  Filter filter = at_rest_;
  SlowSeries response;
  for (const double value : acceleration) filter.push(value, step_s_, response);
  return response;
}

}  // namespace plumbline::estimators
