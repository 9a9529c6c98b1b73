#pragma once

#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <string>
#include <vector>

#include "ingest/conditioning/conditioner.h"

// Made-up sensors for the conditioner's tests.

namespace plumbline::ingest::rig {

inline constexpr TimeNs kStartNs = 1'767'225'600 * kSecondNs;
inline constexpr double kNoiseMPerS2 = 0.003;  // A MEMS sensor.

using Signal = std::function<double(double time_s)>;
using Blocks = std::vector<SampleBlock>;

inline Signal sine(double frequency_hz, double amplitude = 1) {
  return [=](double t) { return amplitude * std::sin(2 * std::numbers::pi * frequency_hz * t); };
}

inline double rest(double /*time_s*/) {
  return 0;
}

// Two modes that swell from `onset_s` and die away, as the second derivative of a displacement.
Signal shaking(double onset_s, double amplitude = 2);

// Channels "L0", "L1", ..., one a level, all parallel.
ConditioningSetup levels(int count);

SampleBlock sample(int level, const Signal& signal, double seconds, double rate_hz = 100,
                   double start_s = 0);
SampleBlock noisy(SampleBlock block, double noise_m_per_s2 = kNoiseMPerS2);
Blocks noisy_levels(int count, const Signal& signal, double seconds);
SampleBlock part(const SampleBlock& block, double from_s, double to_s);
void add(SampleBlock& block, const Signal& signal);

// Blocks of the given length, in the order in which they would be complete.
Blocks packets(const Blocks& blocks, double seconds = 0.25);

// A conditioner and all that it has emitted.
struct Live {
  explicit Live(const ConditioningSetup& setup);
  Live& feed(const Blocks& blocks);  // One at a time.
  Live& finish();
  ChannelHealth health(int channel) const { return conditioner.health()[channel]; }
  double last_s() const { return times_s.back(); }
  int frames_out(int channel) const;
  // The largest departure from `truth` over the frames that are in.
  double error(int channel, const Signal& truth, double from_s = 0,
               double to_s = std::numeric_limits<double>::infinity()) const;

  std::vector<double> times_s;
  std::vector<std::vector<double>> values;
  Conditioner conditioner;
};

AlignedRecord hindsight(const ConditioningSetup& setup, const Blocks& blocks);

FaultRecord fault(const ChannelHealth& health, Fault kind);
std::uint64_t dropped(const ChannelHealth& health, const std::string& reason);
// Every fault of every channel in words; empty if there is none.
std::string faults_of(const std::vector<ChannelHealth>& health);

// The peak of a 100 Hz acceleration integrated twice above 0.1 Hz, as a drift estimator would.
double peak_displacement_m(const std::vector<double>& acceleration);

}  // namespace plumbline::ingest::rig
