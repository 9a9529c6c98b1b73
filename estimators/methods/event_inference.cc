#include "estimators/methods/event_inference.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "estimators/calibration/settings.h"
#include "estimators/correction/cues.h"
#include "estimators/drift/system_chances.h"

namespace plumbline::estimators {
namespace {

template <typename Row>
std::vector<Row> from(const std::vector<Row>& rows, std::size_t first) {
  return {rows.begin() + std::min(first, rows.size()), rows.end()};
}

AxisSetup above_lowest_level(const AxisSetup& setup) {
  const int base = setup.levels.front();
  const ShearBuilding& whole = setup.building;
  BuildingModel model{from(whole.heights_m, base), from(whole.masses_kg, base)};
  model.axes[0] = {.story_stiffness_n_per_m = from(whole.stiffness_n_per_m, base),
                   .damping_ratios = {whole.modes.front().damping_ratio}};
  AxisSetup upper = setup;
  upper.building = make_shear_building(model, 0);
  upper.systems = from(setup.systems, base);
  upper.remote_ground = false;
  upper.rotations.clear();
  upper.building.period_source = whole.period_source;
  upper.building.period_uncertainty = whole.period_uncertainty;
  for (int& level : upper.levels) level -= base;
  upper.options.initial_stiffness_ratio.at(setup.axis) =
      from(setup.initial_stiffness_ratio(), base);
  return upper;
}

template <typename Row>
void overwrite_top(std::vector<Row>& whole, const std::vector<Row>& upper) {
  std::ranges::copy_backward(upper, whole.end());
}

void overwrite_top(Posterior& whole, const Posterior& upper) {
  overwrite_top(whole.demand.drift_ratio, upper.demand.drift_ratio);
  overwrite_top(whole.demand.acceleration_m_per_s2, upper.demand.acceleration_m_per_s2);
  overwrite_top(whole.demand.velocity_m_per_s, upper.demand.velocity_m_per_s);
  overwrite_top(whole.stiffness_ratio, upper.stiffness_ratio);
}

void overwrite_top(Findings& whole, Findings upper, int base) {
  overwrite_top(whole.particles, upper.particles);
  overwrite_top(whole.error.drift, upper.error.drift);
  overwrite_top(whole.error.motion, upper.error.motion);
  overwrite_top(whole.error.stiffness, upper.error.stiffness);
  for (std::size_t i = 0; i < upper.timeline.size(); ++i) {
    overwrite_top(whole.timeline[i], upper.timeline[i]);
  }
  whole.fit = std::move(upper.fit);
  for (SensorFit& sensor : whole.fit->sensors) sensor.level += base;
  for (auto& floor : upper.displacement_m) {
    for (std::size_t k = 0; k < floor.size(); ++k) floor[k] += whole.displacement_m[base - 1][k];
  }
  overwrite_top(whole.displacement_m, upper.displacement_m);
}

// The peaks reached and the stiffness lost before the ground sensor failed are not taken back.
void keep_what_was_seen(Posterior& posterior, const Posterior& seen) {
  const auto limit = [](Rows& rows, const Rows& limits, auto is_worse) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      for (std::size_t i = 0; i < rows[row].size(); ++i) {
        rows[row][i] = std::min(rows[row][i], limits[row][i % limits[row].size()], is_worse);
      }
    }
  };
  limit(posterior.demand.drift_ratio, seen.demand.drift_ratio, std::greater());
  limit(posterior.demand.acceleration_m_per_s2, seen.demand.acceleration_m_per_s2, std::greater());
  limit(posterior.demand.velocity_m_per_s, seen.demand.velocity_m_per_s, std::greater());
  limit(posterior.stiffness_ratio, seen.stiffness_ratio, std::less());
}

std::optional<Findings> if_it_fits(MarginalParticles& particles, const AxisRecord& record,
                                   const EventInference::Effort& effort) {
  auto found = particles.findings(record, effort.fit, effort.particles, effort.history);
  return found && found->misfit < settings::kWorstMisfit ? found : std::nullopt;
}

// The filter bank has neither a residual drift nor bending. The corrections make them from these.
void add_starting_guesses(Posterior& particles) {
  particles.demand.residual_drift_ratio = particles.bending_ratio = particles.demand.drift_ratio;
  for (std::size_t story = 0; story < particles.bending_ratio.size(); ++story) {
    for (double& ratio : particles.demand.residual_drift_ratio[story]) ratio /= 20;
    for (double& ratio : particles.bending_ratio[story])
      ratio /= std::sqrt((story + 1.0) * particles.bending_ratio.size());
  }
}

}  // namespace

EventInference::EventInference(const AxisSetup& setup) : setup_(setup), groundless_(setup) {
  if (setup.options.method == Method::kAdaptiveKalman || !setup.ground_measured()) return;
  from_ground_.emplace(setup);
  groundless_.levels.erase(groundless_.levels.begin());
}

Findings EventInference::without_ground(const AxisRecord& record, const Effort& effort) {
  if (!bank_) bank_.emplace(groundless_);
  Findings found = bank_->findings(record, effort.particles, effort.history);
  if (record.size() < 2 || setup_.options.method == Method::kAdaptiveKalman) return found;
  if (!from_lowest_level_) from_lowest_level_.emplace(above_lowest_level(groundless_));
  const int base = groundless_.levels.front();
  if (auto upper = if_it_fits(*from_lowest_level_, record, effort)) {
    overwrite_top(found, *std::move(upper), base);
    found.reason = "the ground is unknown, so the period is tracked; above level " +
                   std::to_string(base) + ", marginal-particle uses the measured spans";
  } else {
    found.measured_levels.clear();  // No story's drift was taken from its own two sensors.
  }
  return found;
}

std::optional<Findings> EventInference::infer(const AxisRecord& raw, const Effort& effort) {
  const AxisRecord record = with_short_gaps_filled(raw, setup_.options.sample_rate_hz);
  Effort in_batches = effort;  // The bank's rows and a fit's must be equally long.
  in_batches.particles = std::max(1, effort.particles / kLaneCount) * kLaneCount;
  std::optional<Findings> found = from_working_sensors(record, in_batches);
  if (!found) return found;
  if (found->method == Method::kAdaptiveKalman) {
    add_starting_guesses(found->particles);
    add_top_sensor_cues(setup_, record, *found);
    found->cues.may_lower =
        setup_.options.method != Method::kAdaptiveKalman || !setup_.ground_measured();
  }
  add_common_cues(setup_, record, *found);
  found->cues.may_lower &= std::ranges::count(found->measured_levels, setup_.levels.back()) > 0;
  if (probability_of_walls(found->fit->systems) <= 0.5) found->particles.bending_ratio.clear();
  return found;
}

std::optional<Findings> EventInference::from_working_sensors(const AxisRecord& record,
                                                             const Effort& effort) {
  if (!from_ground_) return without_ground(record, effort);
  std::optional<Findings> seen = if_it_fits(*from_ground_, record, effort);
  const auto [first, last] =
      find_shaking(record, setup_.current_building().period_s(), setup_.options.sample_rate_hz);
  if (record.size() == 1 || !has_gap(record.front(), first, last)) return seen;

  Findings found = without_ground(from(record, 1), effort);
  found.reason =
      "the ground sensor was out during the shaking, so the period is tracked from the "
      "levels above";
  if (seen) {
    keep_what_was_seen(found.particles, seen->particles);
    found.least = seen->particles.demand;
    for (std::size_t i = 0; i < found.timeline.size(); ++i)
      keep_what_was_seen(found.timeline[i], seen->timeline[i]);
  }
  for (std::size_t k = 0; k < found.ground_acceleration_m_per_s2.size(); ++k) {
    if (!std::isnan(record[0][k])) found.ground_acceleration_m_per_s2[k] = record[0][k];
  }
  return found;
}

}  // namespace plumbline::estimators
