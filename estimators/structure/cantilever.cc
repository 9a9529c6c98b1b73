#include "estimators/structure/cantilever.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace plumbline::estimators {

Eigenpairs cantilever_eigenpairs(const ShearBuilding& building) {
  const int floors = building.stories();
  std::vector<double> height_m(floors);
  std::partial_sum(building.heights_m.begin(), building.heights_m.end(), height_m.begin());
  // A unit load at height y moves height x <= y in proportion to x^2 (3 y - x).
  Rows flexibility = zero_rows(floors, floors);
  for (int i = 0; i < floors; ++i) {
    for (int j = 0; j < floors; ++j) {
      const auto [x, y] = std::minmax(height_m[i], height_m[j]);
      flexibility[i][j] =
          x * x * (3 * y - x) * std::sqrt(building.masses_kg[i] * building.masses_kg[j]);
    }
  }
  Eigenpairs pairs = symmetric_eigenpairs(flexibility);
  std::ranges::reverse(pairs.values);
  std::ranges::reverse(pairs.vectors);
  const double softest = pairs.values.front();
  for (double& value : pairs.values) value = softest / std::max(value, 1e-12 * softest);
  return pairs;
}

std::vector<Mode> modes_with_wall(const ShearBuilding& building, double share) {
  const int floors = building.stories();
  std::vector<double> root_mass;
  root_mass.reserve(floors);
  for (const double mass_kg : building.masses_kg) root_mass.push_back(std::sqrt(mass_kg));
  const Eigenpairs wall = cantilever_eigenpairs(building);
  const double frame = (1 - share) / std::pow(angular_frequency(building.modes.front()), 2);
  Rows stiffness = zero_rows(floors, floors);
  for (int i = 0; i < floors; ++i) {
    const double spring = frame * building.stiffness_n_per_m[i];
    stiffness[i][i] += spring / building.masses_kg[i];
    if (i > 0) {
      stiffness[i - 1][i - 1] += spring / building.masses_kg[i - 1];
      stiffness[i][i - 1] -= spring / (root_mass[i] * root_mass[i - 1]);
      stiffness[i - 1][i] -= spring / (root_mass[i] * root_mass[i - 1]);
    }
    for (int j = 0; j < floors; ++j) {
      for (int k = 0; k < floors; ++k) {
        stiffness[j][k] += share * wall.values[i] * wall.vectors[i][j] * wall.vectors[i][k];
      }
    }
  }
  const Eigenpairs pairs = symmetric_eigenpairs(stiffness);
  std::vector<Mode> modes = building.modes;
  for (int j = 0; j < floors; ++j) {
    modes[j].frequency_hz = building.frequency_hz() * std::sqrt(pairs.values[j] / pairs.values[0]);
    const double participation = dot(pairs.vectors[j], root_mass);
    for (int i = 0; i < floors; ++i) {
      modes[j].shape[i] = participation * pairs.vectors[j][i] / root_mass[i];
    }
  }
  return modes;
}

}  // namespace plumbline::estimators
