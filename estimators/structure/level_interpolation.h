#pragma once

#include <span>
#include <vector>

#include "estimators/structure/shear_building.h"
#include "estimators/structure/symmetric_matrix.h"

// From measured levels to all of them, by mode shapes. The motion is taken as a Gaussian sum of
// modes and conditioned on the measurements, so these are met exactly and any number will do.

namespace plumbline::estimators {

struct Interpolant {
  Rows weights;                     // [result][measurement]
  std::vector<double> unexplained;  // By result: its error's deviation over its own.
};

// Each story's displacement from each span's, a span lying between neighbours in `levels`.
Interpolant story_interpolant(const ShearBuilding& building, std::span<const int> levels);

// Each level's absolute acceleration, from level 0, from those of `levels`.
Interpolant acceleration_interpolant(const ShearBuilding& building, std::span<const int> levels);

}  // namespace plumbline::estimators
