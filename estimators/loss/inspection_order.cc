#include "estimators/loss/inspection_order.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace plumbline::estimators {
namespace {

// From 0 for undamaged to 1 for the last limit state.
double expected_severity(const Assembly& assembly, const GroupLoss& loss) {
  double sum = 0;
  std::size_t state = 0;
  for (std::size_t limit = 0; limit < assembly.limit_states.size(); ++limit) {
    for (std::size_t i = 0; i < assembly.limit_states[limit].damage_states.size(); ++i) {
      sum += (limit + 1) * loss.state_probabilities[++state];
    }
  }
  return sum / assembly.limit_states.size();
}

}  // namespace

std::vector<LikelyDamage> inspection_order(const Inventory& inventory,
                                           std::span<const GroupLoss> groups) {
  std::vector<LikelyDamage> order;
  std::vector<double> severity;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    const std::vector<double>& chances = groups[g].state_probabilities;
    severity.push_back(
        expected_severity(inventory.assemblies[inventory.groups[g].assembly], groups[g]));
    const double probability = std::round(100 * (1 - chances[0])) / 100;
    if (probability == 0 || inventory.groups[g].quantity == 0) continue;
    const auto likeliest = std::max_element(chances.begin() + 1, chances.end());
    order.push_back({g, probability, static_cast<std::size_t>(likeliest - chances.begin())});
  }
  std::ranges::stable_sort(order, {}, [&](const LikelyDamage& damage) {
    return std::pair(-damage.probability, -severity[damage.group]);
  });
  return order;
}

}  // namespace plumbline::estimators
