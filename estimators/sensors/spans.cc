#include "estimators/sensors/spans.h"

#include <algorithm>
#include <cmath>

namespace plumbline::estimators {

std::vector<Span> fit_spans(const FaultTrials& trials) {
  std::vector<Span> spans;
  for (const SensorLine& line : trials.lines()) {
    std::size_t index = 0;
    for (SpanFit& fit : trials.fitter().fit(line.sensors, trials.series(), true)) {
      spans.push_back({&line, index++, std::move(fit)});
    }
  }
  return spans;
}

double largest_at(std::span<const Span> spans, std::size_t sensor, double SpanFit::* figure) {
  double largest = 0;
  for (const Span& span : spans) {
    if (span.ends_at(sensor)) largest = std::max(largest, span.fit.*figure);
  }
  return largest;
}

float peak_velocity(const FaultTrials& trials, std::size_t sensor) {
  float peak = 0;
  for (const float value : trials.series()[sensor].velocity_m_per_s) {
    peak = std::max(peak, std::abs(value));
  }
  return peak;
}

bool is_young(const FaultTrials& trials) {
  constexpr double kFewestWindows = 2;
  return trials.fitter().windows_with_motion() < kFewestWindows;
}

}  // namespace plumbline::estimators
