#pragma once

#include <vector>

#include "estimators/structure/shear_building.h"
#include "estimators/structure/symmetric_matrix.h"

// Walls and cores bend where frames shear. Here they are one uniform cantilever that carries the
// building's masses.

namespace plumbline::estimators {

// Of M^-1/2 K M^-1/2 for the cantilever alone, scaled so that the lowest eigenvalue is 1.
Eigenpairs cantilever_eigenpairs(const ShearBuilding& building);

// The modes of the building's springs beside a wall with `share` of the stiffness. The first
// frequency is kept, and shapes are scaled as in ShearBuilding.
std::vector<Mode> modes_with_wall(const ShearBuilding& building, double share);

}  // namespace plumbline::estimators
