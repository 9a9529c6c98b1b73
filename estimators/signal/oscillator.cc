#include "estimators/signal/oscillator.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace plumbline::estimators {

OscillatorStep::OscillatorStep(double frequency_hz, double damping_ratio, double step_s) {
  const double w = 2 * std::numbers::pi * frequency_hz;
  const double decay = damping_ratio * w;
  const double damped = w * std::sqrt(1 - damping_ratio * damping_ratio);
  const double cosine = std::exp(-decay * step_s) * std::cos(damped * step_s);
  const double sine = std::exp(-decay * step_s) * std::sin(damped * step_s) / damped;
  transition = {{{cosine + decay * sine, sine}, {-w * w * sine, cosine - decay * sine}}};

  // The particular solution for a ramp, plus the free motion that starts it from rest.
  const auto response = [&](double start, double end) -> std::array<double, 2> {
    const double velocity = -(end - start) / (step_s * w * w);
    const double initial = -(start + 2 * decay * velocity) / (w * w);
    return {initial + velocity * step_s - transition[0][0] * initial - transition[0][1] * velocity,
            velocity - transition[1][0] * initial - transition[1][1] * velocity};
  };
  from_start = response(1, 0);
  from_end = response(0, 1);
}

std::vector<double> pseudo_acceleration_spectrum(std::span<const double> ground_acceleration,
                                                 double sample_rate_hz,
                                                 std::span<const double> periods_s,
                                                 double damping_ratio) {
  constexpr double kStepsPerPeriod = 20;  // A peak between steps is then missed by 1.2% at most.
  std::vector<double> spectrum;
  spectrum.reserve(periods_s.size());
  for (const double period_s : periods_s) {
    const int parts = static_cast<int>(std::ceil(kStepsPerPeriod / (period_s * sample_rate_hz)));
    const OscillatorStep step(1 / period_s, damping_ratio, 1 / (sample_rate_hz * parts));
    std::array<double, 2> state{};
    double previous = 0;
    double peak = 0;
    for (const double sample : ground_acceleration) {
      const double rise = (sample - previous) / parts;
      for (int part = 0; part < parts; ++part) {
        state = step.advance(state, previous + part * rise, previous + (part + 1) * rise);
        peak = std::max(peak, std::abs(state[0]));
      }
      previous = sample;
    }
    spectrum.push_back(peak * std::pow(2 * std::numbers::pi / period_s, 2));
  }
  return spectrum;
}

}  // namespace plumbline::estimators
