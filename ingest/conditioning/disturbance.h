#pragma once

#include <span>

namespace plumbline::ingest {

// How a channel was just before it left its rest.
struct RestLevel {
  double noise_m_per_s2 = 0;
  double smoothed_noise_m_per_s2 = 0;  // Of its mean over a tenth of a second.
};

enum class Onset {
  kUndecided,
  kMotion,  // It has the shape of no disturbance, so it counts as the building's.
  kSpike,
  kKnock,
  kPulse,
  kStep,
};

struct OnsetFinding {
  Onset onset = Onset::kUndecided;
  double level_m_per_s2 = 0;  // Where it came to rest, if not where it was.
};

// No onset is undecided for longer.
inline constexpr double kLongestOnsetS = 3;

// Tells a disturbance of the sensor from the start of an earthquake by shape alone. A disturbance
// is at its full size at once and then stops dead; an earthquake grows, and a building rings on.
// `departures` are from the rest level, starting with the first that stood out.
OnsetFinding classify_onset(std::span<const double> departures, double rate_hz,
                            const RestLevel& rest);

}  // namespace plumbline::ingest
