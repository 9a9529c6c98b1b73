#pragma once

#include <vector>

#include "estimators/calibration/priors.h"
#include "estimators/drift/system_chances.h"
#include "estimators/fishbone/fishbone.h"
#include "estimators/fit/structural_model.h"

namespace plumbline::estimators {

// The fishbones that a building's description may stand for. Its parameters are the whole
// building's traits in the order of Trait, then the period, then two for each zone of stories.
class FishboneModel final : public StructuralModel {
 public:
  static constexpr int kPeriod = kWholeTraitCount;

  explicit FishboneModel(const AxisSetup& setup);

  int parameter_count() const override { return kPeriod + 1 + 2 * zone_count(); }
  int whole_parameter_count() const override { return kPeriod + 1; }
  std::vector<Candidate> candidates() const override;
  std::vector<Candidate> variants_of(const Candidate& regular) const override;
  Rows starting_points() const override;
  void shake(std::span<const Trial> trials, const Excitation& excitation,
             const ResponseRequest& request, std::span<Response> responses) const override;

  Fishbone building(const Trial& trial) const;

 private:
  int zone_count() const { return static_cast<int>(zone_starts_.size()) - 1; }
  StructuralSystem system_of(const Candidate& candidate, int story) const;
  FishboneStory story_of(const Trial& trial, int story, int zone) const;

  ShearBuilding described_;  // As earlier events left it, with a mean floor mass of 1.
  std::vector<StructuralSystem> declared_;  // By story, or empty.
  std::vector<int> levels_;                 // Measured.
  std::array<double, kFittedSystemCount> chances_;
  std::vector<double> log_demand_;  // Each story's drift ratio in the first mode, over the largest.
  std::vector<double> intact_;      // Each story's share of its stiffness before this event.
  int ground_story_;                // From 0: the lowest above basements and bearings.
  std::vector<int> zone_starts_;
  double typical_stiffness_ = 0;  // Of the described story springs.
  double period_deviation_ = 0;
  double profile_doubt_ = 1;
};

}  // namespace plumbline::estimators
