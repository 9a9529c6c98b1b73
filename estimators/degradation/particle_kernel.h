#pragma once

#include <hwy/aligned_allocator.h>

#include <cstdint>
#include <span>
#include <vector>

#include "estimators/degradation/degrading_model.h"

// The particle filter's arithmetic, across particles. It is written once, for a type that is either
// a float or a pair of SIMD vectors; the instruction set is chosen when the program starts.

namespace plumbline::estimators {

enum class Arithmetic { kSimd, kScalar };

// A structure of arrays: a row for each variable, a column for each particle. Columns beyond
// `count` fill the last vector; they hold valid states and no weight.
struct Particles {
  // The first rows, then `kStoryRows` for each story.
  enum Row {
    kLogWeight,
    kWeight,
    kFirstParameter,
    kFirstStory = kFirstParameter + kParameterCount
  };
  enum StoryRow { kDrift, kVelocity, kPeakRatio, kStiffness, kDamping, kDisturbance, kStoryRows };
  static constexpr int kWidestVector = 32;
  static constexpr int kRandomWords = 4;

  Particles(int particles, int stories);

  float* row(int index) { return values.get() + index * stride; }
  const float* row(int index) const { return values.get() + index * stride; }
  static int story_row(int story, StoryRow which) {
    return kFirstStory + story * kStoryRows + which;
  }

  int count;
  int stride;
  int rows;
  hwy::AlignedFreeUniquePtr<float[]> values;
  // Each column has its own xoshiro128+ generator, so its numbers do not depend on the vector
  // width.
  hwy::AlignedFreeUniquePtr<std::uint32_t[]> random;
  hwy::AlignedFreeUniquePtr<float[]> scratch;
};

// A ModelStep in single precision, with all that does not depend on the particle worked out.
struct KernelStep {
  struct Story {
    float mass, per_mass, stiffness, damping, per_height, slip_share;
  };
  // Of a noise x with y = x + error observed: x = gain * y + spread * normal.
  struct Update {
    float gain, spread, per_deviation;
  };
  struct Span {
    int end;
    float measured_m, acceleration;
    Update slip, shear;
  };

  void set(const DegradingModel& model, const ModelStep& step);

  std::vector<Story> stories;
  std::vector<Span> spans;
  float step_s = 0, mass_damping_per_s = 0, slip_rate_per_s = 0, ground_acceleration = 0;
  float disturbance = 0, reversion = 0;
  std::array<float, kParameterCount> median{}, wander{};
};

// Draws each particle's next state from the one-step EKF proposal and updates its weight. Leaves
// the weights unnormalised with the largest at 1, and returns their coefficient of variation. Adds
// the weighted means, as in DegradingFilter::advance, to `means`.
double step_particles(Particles& particles, const KernelStep& step, Arithmetic arithmetic,
                      std::span<double> means);

}  // namespace plumbline::estimators
