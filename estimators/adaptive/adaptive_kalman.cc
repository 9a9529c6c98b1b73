#include "estimators/adaptive/adaptive_kalman.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "estimators/adaptive/period_tracker.h"
#include "estimators/degradation/measured_motion.h"
#include "estimators/drift/bands.h"
#include "estimators/signal/integration.h"

namespace plumbline::estimators {
namespace {

constexpr double kProfileError = 0.125;  // A story's stiffness against its neighbours' is unknown.
constexpr double kCrackingDriftRatio = 0.002;  // Means over the height.
constexpr double kYieldingDriftRatio = 0.004;

enum Stream { kPathStream = 110, kGatheringStream };

using Paths = std::vector<std::vector<int>>;  // The tracker's states, as [block][particle].

// The part of a record that the bank is run on.
struct Passage {
  const AxisRecord& record;
  std::size_t first = 0;
  std::size_t last = 0;

  // Calls `on_step` with whether the step ends a block.
  template <typename OnStep>
  void run(FilterBank& bank, OnStep on_step) const {
    bank.restart();
    std::vector<double> frame(record.size());
    for (std::size_t k = first; k < last; ++k) {
      for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = record[i][k];
      if (bank.push(frame)) on_step(bank.block_complete() || k + bank.samples_per_step() >= last);
    }
  }
};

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
  PeriodTracker tracker(bank);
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

// The filters soften the whole building alike, but real damage gathers, and a sensor above it
// cannot tell where. So each particle picks a story, and gives it part of the sway that softening
// added.
class Gathering {
 public:
  Gathering(const AxisSetup& setup, std::size_t particles) : building_(setup.current_building()) {
    Random random(setup.options.seed, kGatheringStream);
    const int stories = building_.stories();
    for (std::size_t particle = 0; particle < particles; ++particle) {
      const double height = random.uniform() * random.uniform();  // Low stories fail most.
      story_.push_back(random.uniform() < 0.2 ? 0 : static_cast<int>(height * stories));
      share_.push_back(random.uniform() * std::min(0.7, 3.0 / stories));
    }
  }

  // `first_period_s` is the particle's at the start, and `longest_period_s` its longest since.
  void apply(std::size_t particle, double first_period_s, double longest_period_s, double roof_m,
             bool softens, Posterior& posterior) const {
    const double height_m = std::reduce(building_.heights_m.begin(), building_.heights_m.end());
    // In strong shaking, a period far beyond the one on file is damage, even if it came too early
    // to be seen coming.
    const double strong = 1 / (1 + std::pow(kCrackingDriftRatio * height_m / (roof_m + 1e-30), 4));
    const double plausible_s = building_.period_s() * std::exp(2.2 * building_.period_uncertainty);
    const double intact_s =
        std::lerp(first_period_s, std::min(first_period_s, plausible_s), strong);
    // Yielding in one swing hardly shows in the period.
    const double unseen =
        softens ? 0.5 / (1 + std::pow(kYieldingDriftRatio * height_m / (roof_m + 1e-30), 4)) : 0;
    const double added = std::max(unseen, strong * (1 - std::pow(intact_s / longest_period_s, 2)));
    const Mode& first = building_.modes.front();
    for (int i = 0; i < building_.stories(); ++i) {
      const double all_ratio = roof_m / building_.heights_m[i];
      double& drift = posterior.demand.drift_ratio[i][particle];
      drift +=
          added * std::max(0.0, all_ratio * shape_across(first, i) / first.shape.back() - drift);
      drift = std::lerp(drift, i == story_[particle] ? all_ratio : 0, added * share_[particle]);
      posterior.stiffness_ratio[i][particle] = std::pow(intact_s / posterior.period_s[particle], 2);
    }
  }

 private:
  ShearBuilding building_;
  std::vector<int> story_;
  std::vector<double> share_;
};

struct Traces {
  std::vector<Posterior> blocks;  // Drift, stiffness and period at the end of each.
  Rows displacement_m;            // The mean, by floor and step.
  Rows acceleration;              // By level and step.
};

Traces follow_paths(const AxisSetup& setup, FilterBank& bank, const Passage& passage,
                    const Paths& paths, bool keep_blocks) {
  // Averaging the samples and missing the crest between steps each lose about 1% of a peak.
  constexpr double kCrest = 1.02;
  const auto& heights_m = setup.building.heights_m;
  const std::size_t stories = heights_m.size();
  const std::size_t particles = paths.front().size();
  Traces traces{.displacement_m = Rows(stories), .acceleration = Rows(stories + 1)};
  Posterior now{.demand = {zero_rows(stories, particles)},
                .stiffness_ratio = Rows(stories, std::vector<double>(particles, 1))};
  for (const int state : paths.front()) now.period_s.push_back(bank.period_s(state));
  traces.blocks.push_back(now);

  struct Visit {
    double weight = 0;
    double roof_m = 0;
    std::vector<double> peak_m;
  };
  std::map<int, Visit> visits;  // By member, in this block.
  std::size_t block = 0;
  const Gathering gathering(setup, particles);
  std::vector<double> longest_period_s(particles);
  std::vector<double> roof_m(particles);
  passage.run(bank, [&](bool ends_block) {
    for (std::size_t i = 0, count = visits.empty() ? particles : 0; i < count; ++i) {
      Visit& visit = visits[paths[block][i] % bank.members()];
      visit.weight += 1.0 / particles;
      visit.peak_m.resize(stories);
    }
    std::vector<double> acceleration(stories + 1);
    std::vector<double> displacement_m(stories);
    for (auto& floor : traces.displacement_m) floor.push_back(0);
    for (auto& [member, visit] : visits) {
      std::ranges::fill(displacement_m, 0);
      bank.add_displacement(member, 1, displacement_m);
      visit.roof_m = std::max(visit.roof_m, std::abs(displacement_m.back()));
      bank.add_acceleration(member, visit.weight, acceleration);
      for (std::size_t i = 0; i < stories; ++i) {
        const double drift_m = displacement_m[i] - (i > 0 ? displacement_m[i - 1] : 0);
        visit.peak_m[i] = std::max(visit.peak_m[i], kCrest * std::abs(drift_m));
        traces.displacement_m[i].back() += visit.weight * displacement_m[i];
      }
    }
    for (std::size_t i = 0; i <= stories; ++i) traces.acceleration[i].push_back(acceleration[i]);
    if (!ends_block) return;

    for (std::size_t particle = 0; particle < particles; ++particle) {
      const int member = paths[block][particle] % bank.members();
      now.period_s[particle] = bank.period_s(member);
      longest_period_s[particle] = std::max(longest_period_s[particle], now.period_s[particle]);
      roof_m[particle] = std::max(roof_m[particle], visits[member].roof_m);
      for (std::size_t i = 0; i < stories; ++i) {
        double& peak = now.demand.drift_ratio[i][particle];
        peak = std::max(peak, visits[member].peak_m[i] / heights_m[i]);
      }
    }
    if (!keep_blocks) traces.blocks.clear();
    traces.blocks.push_back(now);
    for (std::size_t i = 0; i < particles; ++i) {
      gathering.apply(i, bank.period_s(paths[0][i]), longest_period_s[i], roof_m[i],
                      paths[0][i] >= bank.members(), traces.blocks.back());
    }
    visits.clear();
    bank.end_block(0, {});
    ++block;
  });
  return traces;
}

// The sizes come from the accuracy study.
ModelError model_error(const AxisSetup& setup, const Posterior& particles,
                       std::span<const int> measured_levels, double softening_probability) {
  const ShearBuilding& building = setup.building;
  const auto& stiffness = particles.stiffness_ratio.front();
  double softened = 0;
  for (const double ratio : stiffness)
    softened += std::max(0.0, -std::log(ratio)) / stiffness.size();
  ModelError error;
  for (int story = 0; story < building.stories(); ++story) {
    const double ductility =
        band_of(particles.demand.drift_ratio[story]).value / kTypicalYieldDriftRatio;
    const double yielded = std::pow(ductility, 4) / (1 + std::pow(ductility, 4));
    // A story at its strength passes no more force upwards, however much further it drifts.
    const double unseen = (0.4 + 0.25 * softening_probability) * yielded;
    const double elastic = std::hypot(
        kProfileError, 0.2 * unseen_share(building, setup.levels.back()), story == 0 ? 0.08 : 0);
    const double damage = 0.35 * std::min(1.0, softened);
    error.drift.push_back(
        {std::hypot(elastic, 0.7 * damage + 0.25 * softening_probability * yielded),
         std::hypot(elastic, damage + unseen)});
    error.stiffness.push_back({0.25 * yielded + 0.8 * softened, 0.8 * softened});
  }
  for (int level = 0; level <= building.stories(); ++level) {
    const bool measured = std::ranges::count(measured_levels, level) > 0;
    error.motion.push_back(measured ? Doubt{0.02, 0.02} : Doubt{0.15, level == 0 ? 0.6 : 0.4});
  }
  return error;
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
  const Traces traces = follow_paths(setup_, bank_, passage, paths, with_history);

  Findings found{.method = Method::kAdaptiveKalman};
  if (setup_.levels.size() == 1) found.notices.push_back(one_level_notice());
  for (std::size_t i = 0; i < record.size(); ++i) {
    if (!has_gap(record[i], first, last)) found.measured_levels.push_back(setup_.levels[i]);
  }
  const auto times_s =
      with_history ? timeline_times_s(count, rate_hz) : std::vector{count / rate_hz};
  for (const double time_s : times_s) {
    const double blocks =
        (time_s * rate_hz - first) / bank_.samples_per_step() / bank_.steps_per_block();
    const double final_block = traces.blocks.size() - 1;
    found.timeline.push_back(traces.blocks[static_cast<std::size_t>(
        time_s == times_s.back() ? final_block
                                 : std::clamp(std::round(blocks), 0.0, final_block))]);
  }
  add_level_peaks(setup_, passage, traces.acceleration, bank_.samples_per_step(), times_s, found);
  found.particles = found.timeline.back();
  const double softening =
      std::ranges::count_if(paths[0], [&](int state) { return state >= bank_.members(); });
  found.error = model_error(setup_, found.particles, found.measured_levels, softening / particles);
  if (!with_history) found.timeline.clear();
  for (std::size_t i = 0; with_history && i < traces.displacement_m.size(); ++i) {
    found.displacement_m.push_back(
        at_samples(traces.displacement_m[i], passage, bank_.samples_per_step()));
  }
  return found;
}

}  // namespace plumbline::estimators
