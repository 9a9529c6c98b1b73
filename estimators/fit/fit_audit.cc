#include "estimators/fit/fit_audit.h"

#include <algorithm>
#include <cmath>

namespace plumbline::estimators {
namespace {

// With more sensors than this, several that lie far apart are left out at once, and only this
// many get traces.
constexpr std::size_t kMostRuns = 6;
constexpr std::size_t kTraceLength = 240;
constexpr std::size_t kStepsPerValue = 3;

// Integrates a velocity at the steps where the sensor worked, and forgets as its filter does.
template <typename Velocity>
std::vector<double> displacement_of(const Excitation& excitation, const SensorDrive& sensor,
                                    Velocity velocity) {
  std::vector<double> series(excitation.steps());
  double sum_m = 0;
  for (std::size_t step = 0; step < series.size(); ++step) {
    sum_m *= 1 - excitation.filter.damping / 2;
    if (!std::isnan(sensor.velocity_m_per_s[step])) sum_m += velocity(step) * excitation.step_s;
    series[step] = sum_m;
  }
  return series;
}

double error_share(const std::vector<double>& measured, const std::vector<double>& modelled) {
  double squares = 0;
  for (std::size_t i = 0; i < measured.size(); ++i)
    squares += std::pow(modelled[i] - measured[i], 2);
  return std::sqrt(squares / (dot(measured, measured) + 1e-30));
}

std::vector<float> trace_of(const std::vector<double>& series, std::size_t first) {
  std::vector<float> trace;
  for (auto step = first; step < series.size() && trace.size() < kTraceLength;
       step += kStepsPerValue) {
    trace.push_back(static_cast<float>(series[step]));
  }
  return trace;
}

}  // namespace

void audit_sensors(const StructuralModel& model, const Excitation& excitation,
                   const Trial& likeliest, ModelFit& fit) {
  const std::size_t count = excitation.sensors.size();
  if (count == 0) return;
  Response following;
  model.shake({&likeliest, 1}, excitation, {}, {&following, 1});
  std::vector<Response> ignoring(std::min(count, kMostRuns));
  for (std::size_t run = 0; run < ignoring.size(); ++run) {
    Excitation fewer = excitation;
    for (std::size_t i = run; i < count; i += kMostRuns) fewer.sensors[i].damper_per_s = 0;
    model.shake({&likeliest, 1}, fewer, {}, {&ignoring[run], 1});
  }

  const auto measured_at = [&](const SensorDrive& sensor) {
    return displacement_of(excitation, sensor,
                           [&](std::size_t step) { return sensor.velocity_m_per_s[step]; });
  };
  const std::vector<double> top = measured_at(excitation.sensors.back());
  const auto peak =
      std::ranges::max_element(top, {}, [](double m) { return std::abs(m); }) - top.begin();
  const std::size_t first = peak - std::min<std::size_t>(peak, kTraceLength * kStepsPerValue / 3);
  fit.trace_start_s = excitation.start_s + (first + 1) * excitation.step_s;
  fit.trace_step_s = kStepsPerValue * excitation.step_s;
  const std::size_t stride = (count + kMostRuns - 1) / kMostRuns;
  for (std::size_t i = 0; i < count; ++i) {
    const SensorDrive& sensor = excitation.sensors[i];
    const auto modelled = [&](const Response& response) {
      return displacement_of(excitation, sensor, [&](std::size_t step) {
        return response.velocity_m_per_s[step * count + i][0];
      });
    };
    const auto measured = measured_at(sensor);
    const auto fitted = modelled(following);
    const auto predicted = modelled(ignoring[i % kMostRuns]);
    SensorFit& result = fit.sensors.emplace_back(
        SensorFit{sensor.level, error_share(measured, fitted), error_share(measured, predicted)});
    if ((count - 1 - i) % stride != 0) continue;
    result.measured_m = trace_of(measured, first);
    result.fitted_m = trace_of(fitted, first);
    result.predicted_m = trace_of(predicted, first);
  }
}

}  // namespace plumbline::estimators
