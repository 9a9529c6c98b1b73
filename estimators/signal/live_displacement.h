#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "estimators/signal/integration.h"

namespace plumbline::estimators {

// The corner that passes a building's motion even after it has softened to half its frequency.
double highest_corner_hz(double first_mode_hz);

// Causal displacement from acceleration, for signals whose size spans five decades.
//
// A high corner keeps noise out but distorts peaks; a low one does the opposite. So three run side
// by side, and each lower one is trusted as far as the motion stands above its noise (a Wiener
// weight). At rest the result is the highest corner's, and in strong shaking the lowest's.
class LiveDisplacements {
 public:
  LiveDisplacements(std::size_t signals, double first_mode_hz, double sample_rate_hz);

  std::size_t size() const { return signals_; }

  // One value for each signal. The result is valid until the next call.
  std::span<const double> push(std::span<const double> acceleration);

  // Adds `weight` times the motion so far of a signal in another of the same design. With it a new
  // difference of sensors takes over from old ones in mid-shake. If one signal inherits, all must.
  void inherit(std::size_t signal, const LiveDisplacements& other, std::size_t from, double weight);

  // The velocity may be off by this share of its amplitude. The low corners, which would turn that
  // into a large slow swing, are distrusted until it has died away.
  void doubt(std::size_t signal, double share);

  // The rest is public for the SIMD kernel alone.
  static constexpr std::size_t kStages = 3;
  static constexpr std::size_t kBlockSignals = 4;

  struct Stage {
    DisplacementFilter filter;  // Only its coefficients are used.
    double noise_gain_s2;
    double swing_gain;  // Of the slow swing, for a velocity error equal to the amplitude.
    double swing_decay;
  };
  struct Design {
    std::array<Stage, kStages> stages;
    double envelope_decay;
  };

  // The state of some signals, side by side.
  struct alignas(kBlockSignals * sizeof(double)) Block {
    using Values = std::array<double, kBlockSignals>;
    using Section = std::array<Values, 2>;

    Values input{};
    std::array<Section, kStages> high_pass{};
    std::array<Section, kStages> integrator{};
    std::array<Values, kStages> swing_m{};
    Values envelope_m{};
    Values noise{};  // Deviation in m/s2; zero until the first window ends.
    Values previous{};
    Values window_sum{};
    Values largest{};  // Acceleration, during twice the fade.
    Values largest_at_start{};
  };

 private:
  void end_noise_window();
  void fade_in();

  std::size_t signals_;
  Design design_;
  int fade_samples_;
  int noise_window_;
  int age_ = 0;  // In samples, up to twice the fade.
  int window_count_ = 0;
  std::vector<Block> blocks_;
  std::vector<double> displacement_m_;  // For whole blocks.
};

// The same for one signal.
class LiveDisplacement {
 public:
  LiveDisplacement(double first_mode_hz, double sample_rate_hz)
      : one_(1, first_mode_hz, sample_rate_hz) {}

  double push(double acceleration) { return one_.push({&acceleration, 1}).front(); }
  void inherit(const LiveDisplacement& other, double weight) {
    one_.inherit(0, other.one_, 0, weight);
  }
  void doubt(double share) { one_.doubt(0, share); }

 private:
  LiveDisplacements one_;
};

// The same choice with hindsight: the lowest corner whose noise is small beside the motion.
double corner_for_record(std::span<const double> acceleration, double first_mode_hz,
                         double sample_rate_hz);

}  // namespace plumbline::estimators
