#pragma once

#include <span>
#include <string>
#include <vector>

#include "estimators/drift/axis_estimator.h"
#include "estimators/signal/random.h"
#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

// Equally weighted joint draws of all that a method knows, as [story or level][draw].
struct Posterior {
  DemandSamples demand;
  Rows stiffness_ratio;
  Rows damping_n_s_per_m;  // May be empty.
  std::vector<double> period_s;
  Rows bending_ratio;  // As StoryEstimate::peak_bending_ratio. May be empty.

  bool operator==(const Posterior& other) const {
    return demand.drift_ratio == other.demand.drift_ratio && period_s == other.period_s &&
           demand.acceleration_m_per_s2 == other.demand.acceleration_m_per_s2 &&
           demand.velocity_m_per_s == other.demand.velocity_m_per_s &&
           stiffness_ratio == other.stiffness_ratio;
  }
};

// Log standard deviations below and above the median. They differ because most of what a model
// misses, it misses on the low side.
struct Doubt {
  double below = 0;
  double above = 0;
};

// What a method's particles leave out, because each trusts its model.
struct ModelError {
  static constexpr double kUsualCorrelation = 0.36;

  std::vector<Doubt> drift;                      // By story.
  std::vector<Doubt> motion;                     // By level: acceleration and velocity.
  std::vector<Doubt> stiffness;                  // By story.
  double drift_correlation = kUsualCorrelation;  // Between any two stories' errors.
};

// Numbers that say what kind of record, building and fit this was, for the fitted corrections.
struct Cues {
  std::vector<double> building;
  Rows stories;
  Rows levels;            // From 0.
  bool complete = false;  // A method gives some, and EventInference adds the rest.
  bool may_lower = true;  // False for sensors unlike any that the corrections were fitted to.
};

// What a method makes of a record.
struct Findings {
  Method method = Method::kMarginalParticle;
  std::string reason;  // Only where it differs from that of the method's choice.
  std::vector<Notice> notices;
  Posterior particles;
  ModelError error;
  std::vector<int> measured_levels;  // Those whose sensors worked throughout the shaking.
  double misfit = 0;                 // The share of the motion that the model cannot explain.

  // Only with a history. The particles at each step of the timeline, and series like AxisHistory's.
  std::vector<Posterior> timeline;
  Rows displacement_m;
  std::vector<double> ground_acceleration_m_per_s2;

  std::optional<ModelFit> fit;
  // With complete cues, the corrections set the size of the error, and `error` only how it is
  // shared.
  Cues cues;
  DemandSamples least;  // Drift that was seen before a sensor failed. Usually empty.
};

// The times of AxisHistory::timeline for a record of `count` samples.
std::vector<double> timeline_times_s(std::size_t count, double sample_rate_hz);

// `draws` draws that cycle through the particles, with the error multiplied in.
Posterior with_model_error(const Posterior& particles, const ModelError& error, int draws,
                           Random random);

// Multiplies in what earlier events left of the stiffness, with its own uncertainty.
void carry_stiffness(Posterior& posterior, std::span<const Band> initial_ratio, Random random);

Band band_of(std::vector<double> draws);

// Of [story][draw].
std::vector<double> largest_by_draw(const Rows& drift_ratio);

struct WorstStory {
  std::size_t story =
      0;  // From 0: the one that most often reaches the median of the largest drift.
  double probability = 0;  // That it drifted most.
};
WorstStory likeliest_worst_story(const Rows& drift_ratio);

// Medians and 90% bands, with one exception. When it is unclear which story is the worst, every
// median lies below the building's probable largest drift, and the highest of them would read low.
// So the likeliest story gets the median and the upper end of the largest drift's band.
// `measured_levels` are those whose sensors worked throughout.
AxisState summarise(const Posterior& posterior, std::span<const int> measured_levels);

}  // namespace plumbline::estimators
