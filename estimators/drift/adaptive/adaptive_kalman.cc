#include "estimators/drift/adaptive/adaptive_kalman.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimators/drift/adaptive/gathering.h"
#include "estimators/drift/adaptive/path_motion.h"
#include "estimators/drift/adaptive/period_tracker.h"
#include "estimators/drift/bands.h"
#include "estimators/drift/measured_motion.h"
#include "estimators/drift/system_chances.h"
#include "estimators/signal/integration.h"

namespace plumbline::estimators {
namespace {

// In logarithms: a story's stiffness against its neighbours' is unknown.
constexpr double kProfileError = 0.15;
// Jumps are rare and mostly slight, or mild yielding would look more like a steady period than like
// softening.
constexpr PeriodTracker::Temper kTemper{
    .trust = 0.35F, .lengthening = 0.15, .shortening = 0.08, .failing_share = 0.2};

enum Stream { kPathStream = 110, kGatheringStream };

// The mean square, in m2/s4, of an innovation too small to trust: one near the sensors' noise, or
// so far below the peak that the building is no longer the one that mattered.
double innovation_floor(const AxisRecord& record, double rate_hz, int samples_per_step) {
  double floor = 0;
  for (std::vector<double> series : record) {
    std::erase_if(series, [](double value) { return std::isnan(value); });
    floor = std::max(floor, 9.0 * std::pow(noise_floor(series, rate_hz), 2) / samples_per_step +
                                std::pow(0.01 * peak_magnitude(series), 2));
  }
  return floor;
}

Paths draw_paths(const AxisSetup& setup, FilterBank& bank, const Passage& passage, int particles) {
  const auto& heights_m = setup.building.heights_m;
  const double height_m = std::reduce(heights_m.begin(), heights_m.end());
  const double floor =
      innovation_floor(passage.record, setup.options.sample_rate_hz, bank.samples_per_step());
  PeriodTracker tracker(bank, kTemper);
  std::vector<PeriodTracker::Belief> beliefs;
  std::vector<float> log_likelihood(bank.members());
  std::vector<double> displacement_m(heights_m.size());
  double roof_m = 0;
  int likeliest = 0;
  const auto find_likeliest = [&] {
    const auto& probability = tracker.belief().probability;
    likeliest = tracker.member_of(std::ranges::max_element(probability) - probability.begin());
  };
  find_likeliest();
  passage.run(bank, [&](bool ends_block) {
    std::ranges::fill(displacement_m, 0);
    bank.add_displacement(likeliest, 1, displacement_m);
    roof_m = std::max(roof_m, std::abs(displacement_m.back()));
    if (!ends_block) return;
    bank.end_block(floor, log_likelihood);
    tracker.update(log_likelihood, roof_m / height_m);
    beliefs.push_back(tracker.belief());
    find_likeliest();
    roof_m = 0;
  });
  if (beliefs.empty()) beliefs.push_back(tracker.belief());

  Random random(setup.options.seed, kPathStream);
  Paths paths(beliefs.size(), std::vector<int>(particles));
  const std::vector<float>& last = beliefs.back().probability;
  double reached = last[0];
  for (int particle = 0, state = 0; particle < particles; ++particle) {  // Systematic sampling.
    while (reached < (particle + 0.5) / particles && state + 1 < std::ssize(last))
      reached += last[++state];
    paths.back()[particle] = state;
  }
  for (std::size_t block = paths.size() - 1; block-- > 0;) {
    for (int particle = 0; particle < particles; ++particle) {
      paths[block][particle] = tracker.draw_earlier(beliefs[block], beliefs[block + 1],
                                                    paths[block + 1][particle], random);
    }
  }
  return paths;
}

struct Peaks {
  // Drift, stiffness and period at the start and at the end of each block; or only of the last.
  std::vector<Posterior> blocks;
  std::vector<SwayHistory> histories;  // By particle, at the end.
};

Peaks peaks_by_block(const AxisSetup& setup, const FilterBank& bank, const Paths& paths,
                     const PathMotion& motion, bool keep_blocks) {
  const auto& heights_m = setup.building.heights_m;
  const std::size_t stories = heights_m.size();
  const std::size_t particles = paths.front().size();
  Posterior now{.demand = {zero_rows(stories, particles)},
                .stiffness_ratio = Rows(stories, std::vector<double>(particles, 1))};
  for (const int state : paths.front()) now.period_s.push_back(bank.period_s(state));
  std::vector<Posterior> blocks;
  if (keep_blocks) blocks.push_back(now);
  const Gathering gathering(setup.current_building(), particles,
                            Random(setup.options.seed, kGatheringStream));
  std::vector<SwayHistory> histories;
  for (const int state : paths.front()) {
    histories.push_back({.first_period_s = bank.period_s(state),
                         .has_wall = bank.has_wall(state % bank.members())});
  }
  for (std::size_t block = 0; block < paths.size(); ++block) {
    for (std::size_t particle = 0; particle < particles; ++particle) {
      const int member = paths[block][particle] % bank.members();
      const Visit& visit = motion.visits[block].at(member);
      now.period_s[particle] = bank.period_s(member);
      SwayHistory& history = histories[particle];
      history.longest_period_s = std::max(history.longest_period_s, now.period_s[particle]);
      history.roof_m = std::max(history.roof_m, visit.roof_m);
      for (std::size_t i = 0; i < stories; ++i) {
        double& peak = now.demand.drift_ratio[i][particle];
        peak = std::max(peak, visit.drift_m[i] / heights_m[i]);
      }
    }
    if (!keep_blocks && block + 1 < paths.size()) continue;
    blocks.push_back(now);
    gathering.apply(histories, blocks.back());
  }
  return {std::move(blocks), std::move(histories)};
}

// The corrections set the size of drift's and motion's errors. What one sensor gets wrong, it gets
// wrong in all stories together.
ModelError model_error(const Posterior& particles, std::span<const int> measured_levels) {
  const auto& stiffness = particles.stiffness_ratio.front();
  double softened = 0;
  for (const double ratio : stiffness)
    softened += std::max(0.0, -std::log(ratio)) / stiffness.size();
  ModelError error{.drift_correlation = 0.85};
  for (const auto& story : particles.demand.drift_ratio) {
    const double yielded = share_beyond(kTypicalYieldDriftRatio, band_of(story).value);
    error.drift.push_back({kProfileError, kProfileError});
    error.stiffness.push_back({0.25 * yielded + 0.8 * softened, 0.8 * softened});
  }
  for (int level = 0; level <= std::ssize(error.drift); ++level) {
    const bool measured = std::ranges::count(measured_levels, level) > 0;
    error.motion.push_back(measured ? Doubt{0.02, 0.02} : Doubt{0.15, level == 0 ? 0.6 : 0.4});
  }
  return error;
}

void describe_sway(const AxisSetup& setup, std::span<const SwayHistory> histories,
                   Findings& found) {
  const ShearBuilding building = setup.current_building();
  double first = 0, longest = 0, roof_m = 0, walls = 0;
  for (const SwayHistory& history : histories) {
    first += std::log(history.first_period_s / building.period_s()) / histories.size();
    longest += std::log(history.longest_period_s / history.first_period_s) / histories.size();
    roof_m += history.roof_m / histories.size();
    walls += history.has_wall ? 1.0 / histories.size() : 0;
  }
  const double height_m = std::reduce(building.heights_m.begin(), building.heights_m.end());
  found.cues.building = {first, longest, std::log(roof_m / height_m), walls,
                         1.0 * setup.levels.front() / building.stories()};
  found.fit = {.systems = systems_given_walls(setup, std::min(walls, 1.0))};
}

// From the bank's steps to the record's samples; zero outside the passage.
std::vector<double> at_samples(const std::vector<double>& steps, const Passage& passage,
                               int samples_per_step) {
  std::vector<double> samples(passage.record.front().size());
  for (std::size_t k = passage.first; k < passage.last && !steps.empty(); ++k) {
    samples[k] = value_at(steps, (k - passage.first + 0.5) / samples_per_step - 0.5);
  }
  return samples;
}

// Every particle gets the mean motion's peaks, or the sensor's where there is one.
void add_level_peaks(const AxisSetup& setup, const Passage& passage, const Rows& acceleration,
                     int samples_per_step, std::span<const double> times_s, Findings& found) {
  const double rate_hz = setup.options.sample_rate_hz;
  for (std::size_t level = 0; level < acceleration.size(); ++level) {
    std::vector<double> series = at_samples(acceleration[level], passage, samples_per_step);
    // The filters stop at about seven times the first frequency, and peaks lie partly above that.
    const double unresolved = std::ranges::count(setup.levels, level) > 0 ? 1
                              : level == 0                                ? 1.4
                                                                          : 1.15;
    if (const auto at = std::ranges::find(setup.levels, level); at != setup.levels.end()) {
      const auto& measured = passage.record[at - setup.levels.begin()];
      for (std::size_t k = 0; k < series.size(); ++k) {
        if (!std::isnan(measured[k])) series[k] = measured[k];
      }
    }
    Biquad integrator =
        velocity_filter(std::min(0.075, setup.building.frequency_hz() / 4), rate_hz);
    double peak = 0;
    double peak_velocity = 0;
    std::size_t k = 0;
    for (std::size_t moment = 0; moment < times_s.size(); ++moment) {
      for (; k < series.size() && k <= times_s[moment] * rate_hz + 0.5; ++k) {
        peak = std::max(peak, std::abs(series[k]));
        peak_velocity = std::max(peak_velocity, std::abs(integrator.push(series[k])));
      }
      DemandSamples& demand = found.timeline[moment].demand;
      demand.acceleration_m_per_s2.push_back({unresolved * peak});
      demand.velocity_m_per_s.push_back({peak_velocity});
    }
    if (level == 0) found.ground_acceleration_m_per_s2 = std::move(series);
  }
}

}  // namespace

AdaptiveKalman::AdaptiveKalman(const AxisSetup& setup)
    : setup_(setup), bank_(setup, FilterBank::Grid::kFine) {}

Findings AdaptiveKalman::findings(const AxisRecord& record, int particles, bool with_history) {
  const std::size_t count = record.front().size();
  const double rate_hz = setup_.options.sample_rate_hz;
  const double period_s = setup_.current_building().period_s();
  // The free sway after the shaking shows the period best of all.
  const auto [first, last] = find_shaking(record, period_s, rate_hz);
  const Passage passage{record, first,
                        std::min<std::size_t>(count, last + 25 * period_s * rate_hz)};
  const Paths paths = draw_paths(setup_, bank_, passage, particles);
  const PathMotion motion = follow_paths(setup_, bank_, passage, paths);
  const auto [by_block, histories] = peaks_by_block(setup_, bank_, paths, motion, with_history);

  Findings found{.method = Method::kAdaptiveKalman};
  if (setup_.levels.size() == 1) found.notices.push_back(one_level_notice());
  for (std::size_t i = 0; i < record.size(); ++i) {
    if (i == 0 && setup_.remote_ground && setup_.ground_measured()) continue;
    if (!has_gap(record[i], first, last)) found.measured_levels.push_back(setup_.levels[i]);
  }
  const auto times_s =
      with_history ? timeline_times_s(count, rate_hz) : std::vector{count / rate_hz};
  for (const double time_s : times_s) {
    const double blocks =
        (time_s * rate_hz - first) / bank_.samples_per_step() / bank_.steps_per_block();
    const double final_block = by_block.size() - 1;
    found.timeline.push_back(by_block[static_cast<std::size_t>(
        time_s == times_s.back() ? final_block
                                 : std::clamp(std::round(blocks), 0.0, final_block))]);
  }
  add_level_peaks(setup_, passage, motion.acceleration, bank_.samples_per_step(), times_s, found);
  found.particles = found.timeline.back();
  found.error = model_error(found.particles, found.measured_levels);
  describe_sway(setup_, histories, found);
  if (!with_history) found.timeline.clear();
  for (std::size_t i = 0; with_history && i < motion.displacement_m.size(); ++i) {
    found.displacement_m.push_back(
        at_samples(motion.displacement_m[i], passage, bank_.samples_per_step()));
  }
  return found;
}

}  // namespace plumbline::estimators
