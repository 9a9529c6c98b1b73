#pragma once

#include <array>

#include "estimators/signal/integration.h"

namespace plumbline::estimators {

// The corner that passes a building's motion even after it has softened to half its frequency.
double highest_corner_hz(double first_mode_hz);

// Causal displacement from acceleration, for a signal whose size spans five decades.
//
// A high corner keeps noise out but distorts peaks; a low one does the opposite. So three run side
// by side, and each lower one is trusted as far as the motion stands above its noise (a Wiener
// weight). At rest the result is the highest corner's, and in strong shaking the lowest's.
class LiveDisplacement {
 public:
  LiveDisplacement(double first_mode_hz, double sample_rate_hz);

  double push(double acceleration);

  // Adds `weight` times the motion so far of another of the same design. With it a new difference
  // of sensors takes over from old ones in mid-shake.
  void inherit(const LiveDisplacement& other, double weight);

  // The velocity may be off by this share of its amplitude. The low corners, which would turn that
  // into a large slow swing, are distrusted until it has died away.
  void doubt(double share);

 private:
  struct Stage {
    DisplacementFilter filter;
    double noise_gain_s2;
    double swing_gain;  // Of the slow swing, for a velocity error equal to the amplitude.
    double swing_decay;
    double swing_m = 0;
  };

  static Stage make_stage(double corner_hz, double first_mode_hz, double sample_rate_hz);
  void track_noise(double acceleration);
  double fade_in(double acceleration);

  std::array<Stage, 3> stages_;
  int fade_samples_;
  int noise_window_;
  double envelope_decay_;

  int age_ = 0;         // In samples, up to twice the fade.
  double largest_ = 0;  // Acceleration, during that time.
  double largest_at_start_ = 0;
  double envelope_m_ = 0;
  double previous_ = 0;
  double window_sum_ = 0;
  int window_count_ = 0;
  double noise_ = 0;  // Deviation in m/s2; zero until the first window ends.
};

// The same choice with hindsight: the lowest corner whose noise is small beside the motion.
double corner_for_record(std::span<const double> acceleration, double first_mode_hz,
                         double sample_rate_hz);

}  // namespace plumbline::estimators
