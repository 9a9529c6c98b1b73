#pragma once

#include <span>
#include <vector>

#include "estimators/fit/excitation.h"
#include "estimators/signal/lanes.h"
#include "estimators/structure/building_model.h"
#include "estimators/structure/symmetric_matrix.h"

// All that the search, the replay and the audit know of a structural model. A new model implements
// StructuralModel, and MarginalParticles constructs it.

namespace plumbline::estimators {

enum class Irregularity { kNone, kWeakStory, kStiffBase, kIsolated };

// A kind of building. Fitting cannot move from one kind to another, so each is tried.
struct Candidate {
  StructuralSystem system = StructuralSystem::kConcreteFrame;
  // Candidates of one family are so alike that only the best one's variants need be tried.
  int family = 0;
  Irregularity irregularity = Irregularity::kNone;
  // From 0, as [first, last): the stories of a stiff base, or those of which one is weak.
  int first_story = 0;
  int last_story = 0;
  double probability = 1;  // Before the record is seen.
};

// One building. Its parameters are independent and standard normal before the record is seen.
struct Trial {
  Candidate candidate;
  std::vector<double> parameters;
  double place = 0.5;  // From 0 to 1: which of the candidate's stories is the weak one.
};

// A building's stiffness at one moment.
struct Condition {
  std::vector<double> stiffness_ratio;  // By story, against the event's start.
  std::vector<double> dashpot_per_s;    // By story, for a mean floor mass of 1.
  double period_s = 0;
};

// How up to kLaneCount buildings moved, one to a lane. Series are [step * width + column].
struct Response {
  std::vector<Lanes> velocity_m_per_s;  // What each sensor of the excitation would have given.
  std::vector<Lanes> rotation_rad;      // Of each level whose rotation was measured.

  // The rest only if it was asked for.
  std::vector<Lanes> drift_ratio;                  // By story.
  std::vector<Lanes> tilt_rad;                     // Of each sensor, less that of the ground's.
  std::vector<Lanes> rocking_rad;                  // Of the foundation.
  std::vector<std::vector<Condition>> conditions;  // [moment][lane]
};

// The widest vectors hold two responses' buildings, and shake them in the time of one's.
inline constexpr std::size_t kMostResponses = 2;
inline constexpr std::size_t kMostShaken = kMostResponses * kLaneCount;

struct ResponseRequest {
  bool stories = false;
  std::span<const std::size_t> moments;  // The steps, ascending, after which conditions are wanted.
};

class StructuralModel {
 public:
  virtual ~StructuralModel() = default;

  virtual int parameter_count() const = 0;
  // So many parameters come first that describe the whole building. The rest are of single stories.
  virtual int whole_parameter_count() const = 0;

  virtual std::vector<Candidate> candidates() const = 0;
  // Irregular buildings that a fit of `regular` is a good start for.
  virtual std::vector<Candidate> variants_of(const Candidate& regular) const = 0;
  // Parameters to try first, spread over the valleys that a search could end in.
  virtual Rows starting_points() const = 0;

  // Shakes 1 to kMostShaken buildings from rest. Each kLaneCount of them fill one response.
  virtual void shake(std::span<const Trial> trials, const Excitation& excitation,
                     const ResponseRequest& request, std::span<Response> responses) const = 0;
};

}  // namespace plumbline::estimators
