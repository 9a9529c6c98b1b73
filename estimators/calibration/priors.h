#pragma once

#include <array>

#include "estimators/structure/building_model.h"

// What buildings of each structural system are like, before a record is seen.

namespace plumbline::estimators {

// Each is a logarithm, unless it says otherwise. fishbone.h has the springs' law.
enum Trait {
  kYield,             // The story springs' yield drift ratio,
  kYieldFollowsMode,  // the power of the first mode's drift that it follows (no logarithm),
  kYieldTaper,        // and its change over the height.
  kStiffnessTaper,    // Against the described profile: the change over the height,
  kStiffnessBow,      // and its curve.
  kRoofMass,
  kMassDamping,  // Rayleigh's terms, against the described damping.
  kStiffnessDamping,
  kHardening,  // Log odds, as are the next six.
  kStrengthLoss,
  kPinching,
  kCentring,
  kSharpness,
  kCracking,
  kRecovery,
  kCrackingOnset,
  kDegradation,
  kSpineShare,       // The spine's stiffness over the story springs'.
  kHingeYield,       // The roof's drift ratio when the lowest hinge yields,
  kHingeYieldTaper,  // and the change of the hinges' strength over the height.
  kRocking,          // The foundation's flexibility over the spine's.
  kTilt,             // The share of its floor's rotation that a sensor follows (no logarithm),
  kGroundTilt,       // and that of the foundation's.
  kWeakStrength,     // Of a weak story, against a regular one.
  kWeakStiffness,
  kGroundStoryStiffness,
  kGroundStoryYield,
  kWholeTraitCount,
  // Each zone of stories has these two, with a mean of zero.
  kZoneStiffness = kWholeTraitCount,
  kZoneYield,
  kTraitCount,
};

struct Normal {
  double mean = 0;
  double deviation = 0;
};

struct SystemPrior {
  std::array<Normal, kTraitCount> traits;
  Normal slowness;  // The logarithm of the period over the code's, 0.075 H^0.75.
  double weak_ground_story_probability = 0;
  double weak_upper_story_probability = 0;
};

// Basements and bearings stand under one of these systems, and have no prior of their own.
inline constexpr int kFittedSystemCount = static_cast<int>(StructuralSystem::kBasement);
extern const std::array<SystemPrior, kFittedSystemCount> kSystemPriors;

}  // namespace plumbline::estimators
