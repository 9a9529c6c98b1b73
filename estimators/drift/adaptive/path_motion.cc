#include "estimators/drift/adaptive/path_motion.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "estimators/drift/adaptive/deconvolution.h"
#include "estimators/drift/bands.h"
#include "estimators/drift/measured_motion.h"

namespace plumbline::estimators {
namespace {

void note_step(std::span<const double> displacement_m, std::size_t step, Visit& visit,
               Rows& mean_m) {
  // Averaging the samples and missing the crest between steps each lose about 1% of a peak.
  constexpr double kCrest = 1.02;
  visit.roof_m = std::max(visit.roof_m, std::abs(displacement_m.back()));
  for (std::size_t i = 0; i < displacement_m.size(); ++i) {
    const double drift_m = displacement_m[i] - (i > 0 ? displacement_m[i - 1] : 0);
    visit.drift_m[i] = std::max(visit.drift_m[i], kCrest * std::abs(drift_m));
    mean_m[i][step] += visit.weight * displacement_m[i];
  }
}

// Of the sensor's readings as the bank averages them. Low in the building a sensor lies on the
// nodes of many modes, and several sensors tell the filters more than the top one tells a smoother.
std::optional<Deconvolution> smoother_for(const AxisSetup& setup, const FilterBank& bank,
                                          const Passage& passage) {
  constexpr double kMostUnseen = 0.25;
  const std::vector<double>& readings = passage.record.back();
  if (setup.levels.size() > 1 || unseen_share(setup.building, setup.levels.back()) > kMostUnseen ||
      has_gap(readings, passage.first, passage.last)) {
    return std::nullopt;
  }
  const std::size_t size = bank.samples_per_step();
  std::vector<double> steps;
  for (std::size_t k = passage.first; k + size <= passage.last; k += size) {
    steps.push_back(std::reduce(readings.begin() + k, readings.begin() + k + size) / size);
  }
  return Deconvolution(steps, setup.levels.back(), size / setup.options.sample_rate_hz);
}

// The ground's spectrum means nothing to the smoother, so it runs once for each building.
void smooth_visits(const FilterBank& bank, const Deconvolution& smoother, PathMotion& motion) {
  std::map<int, std::map<std::size_t, std::vector<Visit*>>> by_building_and_block;
  for (std::size_t block = 0; block < motion.visits.size(); ++block) {
    for (auto& [member, visit] : motion.visits[block]) {
      by_building_and_block[bank.building_of(member)][block].push_back(&visit);
    }
  }
  const std::size_t steps = motion.displacement_m.front().size();
  std::vector<double> displacement_m(motion.displacement_m.size());
  for (const auto& [building, blocks] : by_building_and_block) {
    const std::vector<Mode> modes = bank.modes_of(building);
    const Rows modal_m = smoother.modal_displacement_m(modes);
    for (const auto& [block, visits] : blocks) {
      const std::size_t first = block * bank.steps_per_block();
      for (auto step = first; step < std::min(first + bank.steps_per_block(), steps); ++step) {
        std::ranges::fill(displacement_m, 0);
        for (std::size_t j = 0; j < modes.size(); ++j) {
          for (std::size_t i = 0; i < displacement_m.size(); ++i) {
            displacement_m[i] += modal_m[j][step] * modes[j].shape[i];
          }
        }
        for (Visit* visit : visits) note_step(displacement_m, step, *visit, motion.displacement_m);
      }
    }
  }
}

}  // namespace

PathMotion follow_paths(const AxisSetup& setup, FilterBank& bank, const Passage& passage,
                        const Paths& paths) {
  const std::size_t stories = setup.building.stories();
  const std::size_t steps = (passage.last - passage.first) / bank.samples_per_step();
  PathMotion motion{.displacement_m = zero_rows(stories, steps),
                    .acceleration = zero_rows(stories + 1, steps)};
  for (const std::vector<int>& states : paths) {
    auto& visits = motion.visits.emplace_back();
    for (const int state : states) {
      Visit& visit = visits[state % bank.members()];
      visit.weight += 1.0 / states.size();
      visit.drift_m.resize(stories);
    }
  }
  const auto smoother = smoother_for(setup, bank, passage);
  std::size_t step = 0;
  std::vector<double> acceleration(stories + 1);
  std::vector<double> displacement_m(stories);
  passage.run(bank, [&](bool ends_block) {
    std::ranges::fill(acceleration, 0);
    for (auto& [member, visit] : motion.visits[step / bank.steps_per_block()]) {
      bank.add_acceleration(member, visit.weight, acceleration);
      if (smoother) continue;
      std::ranges::fill(displacement_m, 0);
      bank.add_displacement(member, 1, displacement_m);
      note_step(displacement_m, step, visit, motion.displacement_m);
    }
    for (std::size_t i = 0; i <= stories; ++i) motion.acceleration[i][step] = acceleration[i];
    if (ends_block) bank.end_block(0, {});
    ++step;
  });
  if (smoother) smooth_visits(bank, *smoother, motion);
  return motion;
}

}  // namespace plumbline::estimators
