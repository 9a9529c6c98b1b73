#include "estimators/simulation/ground_motion.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace plumbline::estimators {
namespace {

using std::numbers::pi;

// x'' + 2 z w x' + w^2 x = input, by the trapezoidal rule. Unlike a biquad's, its state keeps its
// meaning when the frequency changes.
class Oscillator {
 public:
  struct Forces {
    double spring = 0;   // Low-pass.
    double damper = 0;   // Band-pass.
    double inertia = 0;  // High-pass.
  };

  Forces step(double input, double frequency_hz, double damping_ratio, double sample_rate_hz) {
    const double g = std::tan(pi * frequency_hz / sample_rate_hz);
    const double inertia = (input - (2 * damping_ratio + g) * velocity_ - position_) /
                           (1 + g * (2 * damping_ratio + g));
    const double velocity = velocity_ + g * inertia;
    const double position = position_ + g * velocity;
    velocity_ = velocity + g * inertia;
    position_ = position + g * velocity;
    return {position, 2 * damping_ratio * velocity, inertia};
  }

 private:
  double position_ = 0;
  double velocity_ = 0;
};

void low_pass(std::vector<double>& series, double corner_hz, double sample_rate_hz) {
  for (const double damping_ratio : {0.9239, 0.3827}) {  // Fourth-order Butterworth.
    Oscillator section;
    for (double& value : series) {
      value = section.step(value, corner_hz, damping_ratio, sample_rate_hz).spring;
    }
  }
}

void scale_to_peak(std::vector<double>& series, double peak) {
  double largest = 0;
  for (const double value : series) largest = std::max(largest, std::abs(value));
  if (largest == 0) return;
  for (double& value : series) value *= peak / largest;
}

// Saragoni and Hart's shape: 1 at `crest`, 0.04 at the end, which are shares of the duration.
double envelope(double progress, double crest) {
  constexpr double kEndLevel = 0.04;
  constexpr double kFadeShare = 0.1;
  const double power = std::log(kEndLevel) / (1 - std::log(crest) - 1 / crest);
  const double fade = std::clamp((1 - progress) / kFadeShare, 0.0, 1.0);
  return fade * std::pow(progress / crest * std::exp(1 - progress / crest), power);
}

// The second derivative of a Gabor wavelet in displacement, so it leaves no displacement behind.
void add_pulse(std::vector<double>& series, double centre_s, double period_s, double amplitude,
               double phase_rad, double sample_rate_hz) {
  const double w = 2 * pi / period_s;
  const double width_s = std::min(0.45 * period_s, centre_s / 5);
  for (std::size_t i = 0; i < series.size(); ++i) {
    const double t = static_cast<double>(i) / sample_rate_hz - centre_s;
    const double slope = -t / (width_s * width_s);
    const double curvature = slope * slope - 1 / (width_s * width_s);
    const double angle = w * t + phase_rad;
    series[i] += amplitude * std::exp(slope * t / 2) / (w * w + 1 / (width_s * width_s)) *
                 ((curvature - w * w) * std::cos(angle) - 2 * slope * w * std::sin(angle));
  }
}

}  // namespace

std::vector<double> ground_motion(const GroundMotionOptions& options, double sample_rate_hz,
                                  Random& random) {
  const double drawn_hz = random.log_uniform(1.2, 6);
  const double site_hz = options.predominant_frequency_hz.value_or(drawn_hz);
  const double site_damping = random.uniform(0.3, 0.7);
  const double slowing = random.uniform(0.2, 0.9);  // Surface waves come last, and are slower.
  const double crest = random.uniform(0.15, 0.35);
  // A longer rupture has a lower corner frequency.
  const double corner_hz = std::clamp(random.log_uniform(2.5, 6) / options.duration_s, 0.08, 1.5);
  const double pulse_share = random.uniform(0.4, 0.9);
  const double pulse_phase_rad = random.uniform(0, 2 * pi);

  const double ring_down_s = 1.2 / corner_hz;
  std::vector<double> series(std::lround((options.duration_s + ring_down_s) * sample_rate_hz));
  Oscillator site;
  Oscillator source;
  for (std::size_t i = 0; i < series.size(); ++i) {
    const double progress = std::min(1.0, i / sample_rate_hz / options.duration_s);
    const double frequency_hz =
        std::min(site_hz * std::exp(slowing * (crest - progress)), options.highest_frequency_hz);
    const auto soil = site.step(envelope(progress, crest) * random.normal(), frequency_hz,
                                site_damping, sample_rate_hz);
    series[i] = source.step(soil.spring + soil.damper, corner_hz, 0.9, sample_rate_hz).inertia;
  }
  low_pass(series, options.highest_frequency_hz, sample_rate_hz);
  if (options.pulse_period_s) {
    scale_to_peak(series, 1);
    // Long pulses carry their velocity with less acceleration.
    const double amplitude = pulse_share / std::max(1.0, *options.pulse_period_s / 1.5);
    add_pulse(series, crest * options.duration_s, *options.pulse_period_s, amplitude,
              pulse_phase_rad, sample_rate_hz);
  }
  scale_to_peak(series, options.peak_m_per_s2);
  return series;
}

std::vector<double> stationary_noise(std::size_t count, double root_mean_square,
                                     double highest_frequency_hz, double sample_rate_hz,
                                     Random& random) {
  const double passed_share = 2 * highest_frequency_hz / sample_rate_hz;
  std::vector<double> series(count);
  for (double& value : series) value = random.normal(0, root_mean_square / std::sqrt(passed_share));
  low_pass(series, highest_frequency_hz, sample_rate_hz);
  return series;
}

}  // namespace plumbline::estimators
