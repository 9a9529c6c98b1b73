#include "estimators/drift/adaptive/gathering.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimators/drift/bands.h"

namespace plumbline::estimators {
namespace {

constexpr double kCrackingDriftRatio = 0.002;  // A mean over the height.
// The rest come from the accuracy study.
constexpr double kGroundStoryProbability = 0.4;
constexpr double kSwayAddedByYielding = 1.5;  // Over the share of the drift that is past yield.
constexpr double kLeftByWalls = 0.1;          // Walls spread the drift over the height.

}  // namespace

double likely_yield_drift_ratio(std::span<const SwayHistory> histories) {
  constexpr double kIfLengthened = 0.005;
  constexpr double kIfSteady = 0.008;
  constexpr double kTellingLengthening = 0.016;  // Of the period's logarithm.
  double lengthening = 0;
  for (const SwayHistory& history : histories) {
    lengthening += std::log(history.longest_period_s / history.first_period_s) / histories.size();
  }
  const double steady = 1 / (1 + std::pow(lengthening / kTellingLengthening, 2));
  return std::lerp(kIfLengthened, kIfSteady, steady);
}

Gathering::Gathering(ShearBuilding building, std::size_t particles, Random random)
    : building_(std::move(building)),
      height_m_(std::reduce(building_.heights_m.begin(), building_.heights_m.end())) {
  const int stories = building_.stories();
  for (std::size_t particle = 0; particle < particles; ++particle) {
    const double height = random.uniform() * random.uniform();  // Low stories fail most.
    weaknesses_.push_back({.story = random.uniform() < kGroundStoryProbability
                                        ? 0
                                        : static_cast<int>(height * stories),
                           .share = random.uniform() * std::min(0.7, 4.5 / stories),
                           .resistance = random.uniform()});
  }
}

void Gathering::apply(std::span<const SwayHistory> histories, Posterior& posterior) const {
  const double yield_drift_ratio = likely_yield_drift_ratio(histories);
  for (std::size_t i = 0; i < histories.size(); ++i)
    apply_to(i, histories[i], yield_drift_ratio, posterior);
}

void Gathering::apply_to(std::size_t particle, const SwayHistory& history, double yield_drift_ratio,
                         Posterior& posterior) const {
  const Weakness& weakness = weaknesses_[particle];
  // In strong shaking, a period far beyond the one on file is damage, even if it came too early
  // to be seen coming.
  const double strong = share_beyond(kCrackingDriftRatio, history.roof_m / height_m_);
  const double plausible_s = building_.period_s() * std::exp(2.2 * building_.period_uncertainty);
  const double intact_s =
      std::lerp(history.first_period_s, std::min(history.first_period_s, plausible_s), strong);
  const double softening = strong * (1 - std::pow(intact_s / history.longest_period_s, 2));

  // Yielding in one swing hardly shows in the period.
  double largest = 0;
  for (const auto& story : posterior.demand.drift_ratio)
    largest = std::max(largest, story[particle]);
  const double odds = weakness.resistance / (1 - weakness.resistance);
  const double own_yield_ratio = yield_drift_ratio * std::pow(odds, 0.25);  // Inverts share_beyond.
  const double plastic = largest > own_yield_ratio ? 1 - own_yield_ratio / largest : 0;
  const double added = std::max(softening, std::min(1.0, kSwayAddedByYielding * plastic)) *
                       (history.has_wall ? kLeftByWalls : 1);

  const Mode& first = building_.modes.front();
  for (int i = 0; i < building_.stories(); ++i) {
    const double all_ratio = history.roof_m / building_.heights_m[i];
    double& drift = posterior.demand.drift_ratio[i][particle];
    drift += added * std::max(0.0, all_ratio * shape_across(first, i) / first.shape.back() - drift);
    drift = std::lerp(drift, i == weakness.story ? all_ratio : 0, added * weakness.share);
    posterior.stiffness_ratio[i][particle] = std::pow(intact_s / posterior.period_s[particle], 2);
  }
}

}  // namespace plumbline::estimators
