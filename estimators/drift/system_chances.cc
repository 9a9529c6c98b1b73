#include "estimators/drift/system_chances.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace plumbline::estimators {

double slowness_of(const ShearBuilding& building) {
  const double height_m = std::reduce(building.heights_m.begin(), building.heights_m.end());
  return std::log(building.period_s() / (0.075 * std::pow(height_m, 0.75)));
}

std::array<double, kFittedSystemCount> system_probabilities(const AxisSetup& setup) {
  std::array<double, kFittedSystemCount> chances{};
  for (const StructuralSystem system : setup.systems) {
    if (is_fitted(system)) chances.at(static_cast<int>(system)) += 1;
  }
  if (const auto most = std::ranges::max_element(chances); *most > 0) {
    chances = {};
    *most = 1;
    return chances;
  }
  // Walls make a building stiff for its height, and steel frames make it slow. The tails are
  // Cauchy's, so that a wrong period on file rules nothing out.
  const ShearBuilding& building = setup.building;
  const double slowness = slowness_of(building);
  for (int i = 0; i < kFittedSystemCount; ++i) {
    const Normal& usual = kSystemPriors.at(i).slowness;
    const double deviation = std::hypot(usual.deviation, building.period_uncertainty);
    chances.at(i) = building.period_source == PeriodSource::kCodeFormula
                        ? 1
                        : 1 / (1 + std::pow((slowness - usual.mean) / deviation, 2));
  }
  const double total = std::reduce(chances.begin(), chances.end());
  for (double& chance : chances) chance /= total;
  return chances;
}

std::vector<SystemWeight> systems_given_walls(const AxisSetup& setup, double wall_probability) {
  std::vector<SystemWeight> systems;
  const auto chances = system_probabilities(setup);
  for (int i = 0; i < kFittedSystemCount; ++i) {
    if (chances.at(i) > 0) systems.push_back({static_cast<StructuralSystem>(i), chances.at(i)});
  }
  if (systems.size() == 1) return systems;
  const double before = probability_of_walls(systems);
  for (auto& [system, probability] : systems) {
    probability *=
        has_walls(system) ? wall_probability / before : (1 - wall_probability) / (1 - before);
  }
  std::ranges::stable_sort(systems, std::greater(), &SystemWeight::probability);
  return systems;
}

double probability_of_walls(const std::vector<SystemWeight>& systems) {
  double sum = 0;
  for (const auto& [system, probability] : systems) sum += has_walls(system) ? probability : 0;
  return sum;
}

}  // namespace plumbline::estimators
