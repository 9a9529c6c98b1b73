#pragma once

#include <numbers>
#include <span>
#include <vector>

#include "estimators/structure/building_model.h"

// One axis of a building as floor masses joined by story springs: M z'' + C z' + K z = -M 1 a_g.

namespace plumbline::estimators {

enum class PeriodSource { kCodeFormula, kPeriod, kStiffness, kModes };

// C = mass_per_s M + stiffness_s K.
struct RayleighDamping {
  double mass_per_s = 0;
  double stiffness_s = 0;

  double ratio_at(double angular_frequency) const {
    return (mass_per_s / angular_frequency + stiffness_s * angular_frequency) / 2;
  }
};

struct ShearBuilding {
  std::vector<double> heights_m;          // By story.
  std::vector<double> masses_kg;          // By floor.
  std::vector<double> stiffness_n_per_m;  // By story.
  // One for each floor, lowest first. Each shape is multiplied by its participation factor, so
  // z = sum of shape * q, where q'' + 2 zeta omega q' + omega^2 q = -a_g.
  std::vector<Mode> modes;
  RayleighDamping rayleigh;  // Through the first and the last damping ratio given.
  PeriodSource period_source = PeriodSource::kPeriod;
  double period_uncertainty = 0;  // Log standard deviation.

  int stories() const { return static_cast<int>(heights_m.size()); }
  double frequency_hz() const { return modes.front().frequency_hz; }
  double period_s() const { return 1 / frequency_hz(); }
};

inline double angular_frequency(const Mode& mode) {
  return 2 * std::numbers::pi * mode.frequency_hz;
}

// A mode's shape at a level, which is zero at the ground, and across a story counted from 0.
inline double shape_at(const Mode& mode, int level) {
  return level == 0 ? 0 : mode.shape[level - 1];
}
inline double shape_across(const Mode& mode, int story) {
  return shape_at(mode, story + 1) - shape_at(mode, story);
}

// Fills in what the owner left out. Throws std::invalid_argument for an impossible description.
ShearBuilding make_shear_building(const BuildingModel& model, int axis);

// The same building with each story's stiffness multiplied by its ratio. Damping ratios are kept.
ShearBuilding with_stiffness_ratios(const ShearBuilding& building, std::span<const double> ratios);

// All undamped modes, scaled as in ShearBuilding.
std::vector<Mode> shear_modes(std::span<const double> masses_kg,
                              std::span<const double> stiffness_n_per_m);

}  // namespace plumbline::estimators
