#include "estimators/drift/interpolation.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace plumbline::estimators {
namespace {

// Fitting the free ends of a shorter stretch would take some of the motion with them.
constexpr double kLeastHindsightPeriods = 6;
// Interpolation stands in for a sensor that is out to about this share of the motion.
constexpr double kStandInError = 0.3;
// A phase that has moved on by more than this is better forgotten, and faded in again.
constexpr double kLongestPauseRad = 0.5;
// The swing that a stand-in's error starts has died down after this long.
constexpr double kSettlingPeriods = 3;
constexpr double kLeastExplained = 0.4;

bool needs_observer(const std::vector<int>& levels) {
  return levels.size() == 1 || (levels.size() > 1 && levels.front() > 0);
}

Notice model_driven_notice() {
  return {"model_driven",
          "Only one level was measured, so drift rests on the model's period. A second measured "
          "level would narrow the bands."};
}

}  // namespace

Interpolation::Interpolation(const AxisSetup& setup)
    : building_(setup.current_building()),
      levels_(setup.levels),
      sample_rate_hz_(setup.options.sample_rate_hz),
      spans_(0, building_.frequency_hz(), sample_rate_hz_),
      observed_m_(building_.stories()),
      observed_acceleration_(building_.stories() + 1),
      displacement_m_(building_.stories()),
      acceleration_(building_.stories() + 1),
      tracker_(setup) {
  adopt(layout_of(std::vector<double>(levels_.size())));
}

bool Interpolation::layout_changes(std::span<const double> acceleration) const {
  std::size_t next = 0;
  for (std::size_t i = 0; i < acceleration.size(); ++i) {
    const bool worked = next < layout_.inputs.size() && layout_.inputs[next] == i;
    if (worked == std::isnan(acceleration[i])) return true;
    next += worked ? 1 : 0;
  }
  return false;
}

Interpolation::Layout Interpolation::layout_of(std::span<const double> acceleration) const {
  Layout layout;
  for (std::size_t i = 0; i < levels_.size(); ++i) {
    if (std::isnan(acceleration[i])) continue;
    layout.inputs.push_back(i);
    layout.levels.push_back(levels_[i]);
  }
  if (layout.levels.size() < 2) {
    layout.spread =
        layout.levels.empty() ? layout_.spread : one_level_spread(building_, layout.levels.front());
    return layout;
  }
  layout.stories = story_interpolant(building_, layout.levels);
  // Beyond the outermost sensors a conditional mean reads low, so it is given its size back.
  for (int i = 0; i < building_.stories(); ++i) {
    if (i >= layout.levels.front() && i < layout.levels.back()) continue;
    const double explained =
        std::max(1 - std::pow(layout.stories.unexplained[i], 2), kLeastExplained);
    for (double& weight : layout.stories.weights[i]) weight /= std::sqrt(explained);
  }
  Rows floors = layout.stories.weights;
  for (std::size_t i = 1; i < floors.size(); ++i) {
    std::ranges::transform(floors[i], floors[i - 1], floors[i].begin(), std::plus());
  }
  layout.floors_from_spans = ColumnMatrix(floors);
  const Interpolant accelerations = acceleration_interpolant(building_, layout.levels);
  layout.levels_from_readings = ColumnMatrix(accelerations.weights);
  layout.spread =
      interpolation_spread(layout.levels, layout.stories.unexplained, accelerations.unexplained);
  return layout;
}

void Interpolation::adopt_spans(const Layout& layout) {
  const double radians_per_s = angular_frequency(building_.modes.front());
  LiveDisplacements spans(layout.levels.size() - 1, building_.frequency_hz(), sample_rate_hz_);

  const double pause_rad = radians_per_s * spanless_s_;
  for (std::size_t s = 0; s < spans.size() && pause_rad < kLongestPauseRad; ++s) {
    for (std::size_t old = 0; old < spans_.size(); ++old) {
      double weight = 0;
      for (int story = layout.levels[s]; story < layout.levels[s + 1]; ++story) {
        weight += span_layout_.stories.weights[story][old];
      }
      spans.inherit(s, spans_, old, weight);
    }
    const bool both_worked =
        std::ranges::includes(span_layout_.levels, std::span(layout.levels).subspan(s, 2));
    const double stand_in = both_worked ? 0 : std::min(radians_per_s * layout_age_s_, 1.0);
    spans.doubt(s, pause_rad + kStandInError * stand_in);
  }
  spans_ = std::move(spans);
  across_spans_.resize(spans_.size());
  span_layout_ = layout;
  spanless_s_ = 0;
  layout_age_s_ = 0;
}

void Interpolation::adopt(Layout layout) {
  if (needs_observer(layout.levels)) {
    const int level = layout.levels.front();
    if (!needs_observer(layout_.levels) || layout_.levels.front() != level) {
      OneLevelObserver& observer =
          observers_.try_emplace(level, building_, level, sample_rate_hz_).first->second;
      const double roof_m = displacement_m_.back();
      observer.resume(roof_m, (roof_m - earlier_roof_m_) * sample_rate_hz_);
    }
  }
  const bool none_returns =
      layout_.levels.empty() || std::ranges::includes(layout_.levels, layout.levels);
  const bool brief =
      angular_frequency(building_.modes.front()) * (spanless_s_ > 0 ? spanless_s_ : layout_age_s_) <
      kLongestPauseRad;
  if (layout.levels.size() >= 2) adopt_spans(layout);
  layout_ = std::move(layout);
  readings_.resize(layout_.inputs.size());
  if (none_returns || (brief && settling_samples_ == 0)) {
    adopt_spread();
  } else {
    settling_samples_ =
        static_cast<int>(std::ceil(kSettlingPeriods * building_.period_s() * sample_rate_hz_));
  }
}

void Interpolation::adopt_spread() {
  spread_ = layout_.spread;
  spread_changed_ = true;
  settling_samples_ = 0;
  tracker_.set_spread(spread_);
}

void Interpolation::interpolate() {
  for (std::size_t s = 0; s < spans_.size(); ++s)
    across_spans_[s] = readings_[s + 1] - readings_[s];
  layout_.floors_from_spans.multiply(spans_.push(across_spans_), displacement_m_);
  layout_.levels_from_readings.multiply(readings_, acceleration_);
  if (const int lowest = layout_.levels.front(); lowest > 0) {
    observers_.at(lowest).push(readings_.front(), observed_m_, observed_acceleration_);
    std::copy_n(observed_acceleration_.begin(), lowest, acceleration_.begin());
  }
}

void Interpolation::push(std::span<const double> acceleration) {
  spread_changed_ = false;
  if (layout_changes(acceleration)) adopt(layout_of(acceleration));
  if (settling_samples_ == 1) adopt_spread();
  if (settling_samples_ > 1) --settling_samples_;
  for (std::size_t i = 0; i < readings_.size(); ++i) readings_[i] = acceleration[layout_.inputs[i]];
  earlier_roof_m_ = displacement_m_.back();
  if (readings_.size() >= 2) {
    layout_age_s_ += 1 / sample_rate_hz_;
    interpolate();
  } else if (readings_.size() == 1) {
    spanless_s_ += 1 / sample_rate_hz_;
    model_driven_ |= levels_.size() == 1 || spanless_s_ > building_.period_s();
    observers_.at(layout_.levels.front()).push(readings_.front(), displacement_m_, acceleration_);
  } else {
    spanless_s_ += 1 / sample_rate_hz_;
    earlier_roof_m_ = 0;
    std::ranges::fill(displacement_m_, 0);
    std::ranges::fill(acceleration_, 0);
  }
  tracker_.push(displacement_m_, acceleration_);
}

void Interpolation::reset_peaks() {
  tracker_.reset();
  model_driven_ = false;
}

AxisEstimate Interpolation::estimate(int draws) const {
  AxisEstimate estimate = tracker_.estimate(Method::kInterpolation, draws);
  if (model_driven_) estimate.notices.push_back(model_driven_notice());
  return estimate;
}

AxisMotion Interpolation::motion_with_hindsight(const AxisSetup& setup, const AxisRecord& record) {
  const std::size_t count = record.front().size();
  const double rate_hz = setup.options.sample_rate_hz;
  Interpolation causal(setup);
  const ShearBuilding& building = causal.building_;
  AxisMotion motion{.displacement_m = zero_rows(building.stories(), count),
                    .acceleration = zero_rows(building.stories() + 1, count)};

  std::size_t first = 0;  // Of the samples with the present layout.
  const auto redo_stretch = [&](std::size_t end) {
    const Layout& layout = causal.layout_;

    if (layout.levels.size() < 2) return;
    if (end - first < kLeastHindsightPeriods * building.period_s() * rate_hz) return;
    Rows spans_m;
    std::vector<double> across(end - first);
    for (std::size_t s = 0; s + 1 < layout.inputs.size(); ++s) {
      for (std::size_t k = first; k < end; ++k) {
        across[k - first] = record[layout.inputs[s + 1]][k] - record[layout.inputs[s]][k];
      }
      const double corner_hz = corner_for_record(across, building.frequency_hz(), rate_hz);
      spans_m.push_back(displacement_by_butterworth(across, corner_hz, rate_hz));
    }
    for (std::size_t k = first; k < end; ++k) {
      double sum_m = 0;
      for (int i = 0; i < building.stories(); ++i) {
        for (std::size_t s = 0; s < spans_m.size(); ++s) {
          sum_m += layout.stories.weights[i][s] * spans_m[s][k - first];
        }
        motion.displacement_m[i][k] = sum_m;
      }
    }
  };

  std::vector<double> frame(record.size());
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = record[i][k];
    if (causal.layout_changes(frame)) {
      redo_stretch(k);
      first = k;
    }
    causal.push(frame);
    if (k == 0 || causal.spread_changed_) motion.stretches.push_back({k, causal.spread_});
    for (int i = 0; i <= building.stories(); ++i) {
      motion.acceleration[i][k] = causal.acceleration_[i];
      if (i > 0) motion.displacement_m[i - 1][k] = causal.displacement_m_[i - 1];
    }
  }
  redo_stretch(count);
  return motion;
}

AxisEstimate interpolation_with_hindsight(const AxisSetup& setup, const AxisRecord& record) {
  AxisEstimate estimate = estimate_from_motion(setup, Method::kInterpolation,
                                               Interpolation::motion_with_hindsight(setup, record));
  if (setup.levels.size() == 1) estimate.notices.push_back(model_driven_notice());
  return estimate;
}

}  // namespace plumbline::estimators
