#include "estimators/drift/outage_log.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "estimators/signal/butterworth.h"

namespace plumbline::estimators {
namespace {

// A whole earthquake could pass unseen in a longer time with no sensor.
constexpr double kLongestBlindS = 3;
// Levels come back from one outage up to this far apart, as their checks settle.
constexpr double kRaggedEndS = 0.5;
// A shorter gap hides the peak only if it outlasts a swing and the shaking beside it was strong.
constexpr double kGapPeriods = 0.25;
constexpr double kStrongShare = 0.3;
constexpr double kStrongMPerS2 = 0.05;

std::string seconds(double duration_s) {
  const auto hundredths = std::llround(100 * duration_s);
  return std::to_string(hundredths / 100) + "." + std::to_string(100 + hundredths % 100).substr(1) +
         " s";
}

}  // namespace

OutageLog::OutageLog(const AxisSetup& setup)
    : levels_(setup.levels),
      step_s_(1 / setup.options.sample_rate_hz),
      period_s_(setup.building.period_s()),
      envelope_decay_(std::exp(-step_s_ / period_s_)),
      out_s_(levels_.size()) {}

void OutageLog::push(std::span<const double> acceleration) {
  double largest = -1;
  for (std::size_t i = 0; i < out_s_.size(); ++i) {
    if (std::isnan(acceleration[i])) {
      out_s_[i] += step_s_;
    } else {
      largest = std::max(largest, std::abs(acceleration[i]));
    }
  }
  if (largest < 0) {
    blind_s_ += step_s_;
    gap_s_ += step_s_;
  } else {
    seen_s_ += step_s_;
    envelope_ = std::max(largest, envelope_ * envelope_decay_ + kAboveSubnormal);
    peak_ = std::max(peak_, largest);
  }
  if (gap_s_ > kGapPeriods * period_s_) shaking_at_gap_ = std::max(shaking_at_gap_, envelope_);
  if (largest >= 0) gap_s_ = 0;
}

void OutageLog::reset() {
  std::ranges::fill(out_s_, 0);
  seen_s_ = blind_s_ = peak_ = shaking_at_gap_ = 0;
}

void OutageLog::apply(AxisEstimate& estimate) const {
  const bool was_blind = blind_s_ > 0 || gap_s_ > 0;
  // An outage of all the levels together is told once.
  const bool is_shared = was_blind && levels_.size() > 1;
  for (std::size_t i = 0; i < levels_.size(); ++i) {
    if (out_s_[i] == 0 || (is_shared && out_s_[i] <= blind_s_ + kRaggedEndS)) continue;
    estimate.notices.push_back({"sensor_out", "Level " + std::to_string(levels_[i]) +
                                                  " had no usable data for " + seconds(out_s_[i]) +
                                                  "."});
  }
  if (!was_blind) return;
  if (seen_s_ == 0) {
    estimate.state.stories.clear();
    estimate.state.levels.clear();
    estimate.samples = {};
  }
  const std::string outage =
      "No sensor on this axis had usable data for " + seconds(std::max(blind_s_, gap_s_));
  if (seen_s_ == 0 || std::max(blind_s_, gap_s_) > kLongestBlindS ||
      shaking_at_gap_ > std::max(kStrongShare * peak_, kStrongMPerS2)) {
    estimate.reliable = false;
    estimate.notices.push_back(
        {std::string(kNoDataCode), outage + ", so the peak may have been missed."});
  } else if (is_shared) {
    estimate.notices.push_back({"axis_out", outage + "."});
  }
}

}  // namespace plumbline::estimators
