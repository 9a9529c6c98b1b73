#include "estimators/drift/measured_motion.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "estimators/signal/butterworth.h"
#include "estimators/signal/permanent_displacement.h"

namespace plumbline::estimators {
namespace {

// The nearest level below that is there whenever this one is, or else the base.
std::size_t reference_below(const AxisRecord& record, std::size_t index) {
  for (std::size_t below = index - 1; below > 0; --below) {
    if (std::ranges::equal(record[index], record[below], [](double upper, double lower) {
          return std::isnan(upper) || !std::isnan(lower);
        })) {
      return below;
    }
  }
  return 0;
}

}  // namespace

std::pair<std::size_t, std::size_t> find_shaking(const AxisRecord& record, double period_s,
                                                 double rate_hz) {
  const std::size_t count = record.front().size();
  std::vector<double> sway(count);
  for (const auto& series : record) {
    Cascade low = butterworth_low_pass(2, std::min(3 / period_s, rate_hz / 4), rate_hz);
    Cascade high = butterworth_high_pass(1, std::min(0.1 / period_s, rate_hz / 8), rate_hz);
    for (std::size_t k = 0; k < count; ++k) {
      const double value = high.push(low.push(std::isnan(series[k]) ? 0 : series[k]));
      sway[k] = std::max(sway[k], std::abs(value));
    }
  }
  const double peak = std::ranges::max(sway);
  const auto first = std::ranges::find_if(sway, [&](double v) { return v >= 0.03 * peak; });
  const auto last =
      std::find_if(sway.rbegin(), sway.rend(), [&](double v) { return v >= 0.2 * peak; }).base();
  const double period = period_s * rate_hz;
  return {std::lround(std::max(0.0, (first - sway.begin()) - period)),
          std::lround(std::min<double>(count, (last - sway.begin()) + 3 * period))};
}

bool has_gap(const std::vector<double>& series, std::size_t first, std::size_t last) {
  return std::any_of(series.begin() + first, series.begin() + last,
                     [](double value) { return std::isnan(value); });
}

AxisRecord with_short_gaps_filled(AxisRecord record, double sample_rate_hz) {
  constexpr double kLongestBridgeS = 0.05;
  for (auto& series : record) {
    std::size_t previous = 0;
    for (std::size_t k = 1; k < series.size(); ++k) {
      if (std::isnan(series[k])) continue;
      const std::size_t steps = k - previous;
      for (std::size_t i = 1; i < steps && steps - 1 <= kLongestBridgeS * sample_rate_hz; ++i) {
        series[previous + i] = std::lerp(series[previous], series[k], double(i) / steps);
      }
      previous = k;
    }
  }
  return record;
}

MeasuredMotion measure_motion(const AxisSetup& setup, const AxisRecord& record) {
  const double period_s = setup.current_building().period_s();
  const auto& heights_m = setup.building.heights_m;
  MeasuredMotion motion{.sample_rate_hz = setup.options.sample_rate_hz,
                        .levels = {setup.levels.begin() + 1, setup.levels.end()},
                        .base_m_per_s2 = record.front()};
  for (std::size_t i = 1; i < record.size(); ++i) {
    const std::size_t below = reference_below(record, i);
    std::vector<double> relative = record[i];
    for (std::size_t k = 0; k < relative.size(); ++k) relative[k] -= record[below][k];
    const double height_m =
        std::reduce(heights_m.begin() + setup.levels[below], heights_m.begin() + setup.levels[i]);
    SpanDisplacement span =
        displacement_with_permanent_part(relative, height_m, period_s, motion.sample_rate_hz);
    for (std::size_t k = 0; below > 0 && k < relative.size(); ++k) {
      span.value_m[k] += motion.displacement_m[below - 1][k];
    }
    motion.displacement_m.push_back(std::move(span.value_m));
    motion.deviation_m.push_back(std::move(span.deviation_m));
  }
  std::tie(motion.first, motion.last) = find_shaking(record, period_s, motion.sample_rate_hz);
  return motion;
}

double value_at(std::span<const double> series, double position) {
  const double last = static_cast<double>(series.size()) - 1;
  const double whole = std::floor(position);
  const auto at = [&](int offset) {
    return series[static_cast<std::size_t>(std::clamp(whole + offset, 0.0, last))];
  };
  const double t = position - whole;
  return (t + 1) * (t - 2) / 2 * ((t - 1) * at(0) - t * at(1)) +
         t * (t - 1) / 6 * ((t + 1) * at(2) - (t - 2) * at(-1));
}

}  // namespace plumbline::estimators
