#pragma once

#include <optional>
#include <vector>

#include "estimators/signal/random.h"

namespace plumbline::estimators {

struct GroundMotionOptions {
  double peak_m_per_s2 = 1;
  double duration_s = 20;
  // The site's frequency. Without it, one is drawn from 1.2 Hz (deep soil) to 6 Hz (rock).
  std::optional<double> predominant_frequency_hz;
  std::optional<double> pulse_period_s;  // Adds a near-fault velocity pulse.
  double highest_frequency_hz = 20;
};

// One horizontal component of an earthquake, in m/s2: white noise under a rising and decaying
// envelope, through a Kanai-Tajimi site filter whose frequency falls with time, and a high-pass
// that brings the ground to rest where it began. The series outlasts `duration_s` by a few seconds,
// in which it dies away.
std::vector<double> ground_motion(const GroundMotionOptions& options, double sample_rate_hz,
                                  Random& random);

// Stationary noise with the given root mean square, flat up to about `highest_frequency_hz`.
std::vector<double> stationary_noise(std::size_t count, double root_mean_square,
                                     double highest_frequency_hz, double sample_rate_hz,
                                     Random& random);

}  // namespace plumbline::estimators
