#include "estimators/simulation/simulate.h"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>

#include "estimators/signal/gravity.h"
#include "estimators/signal/random.h"
#include "estimators/simulation/ground_motion.h"
#include "estimators/simulation/structure.h"

namespace plumbline::estimators {
namespace {

constexpr double kMostSamples = 2e8;  // Of all series together: 1.6 GB.

// Each use of the seed has its own streams, so changing one option leaves the rest as they were.
// The structure's are below 100.
constexpr std::uint64_t kSensorStreams = 1 << 16;
constexpr std::uint64_t kShockStreams = 2 << 16;
constexpr std::uint64_t kAmbientStreams = 3 << 16;

void require_within(const std::string& name, double value, double low, double high) {
  if (value >= low && value <= high) return;
  std::ostringstream message;
  message << name << " is " << value << ", but must be from " << low << " to " << high;
  throw std::invalid_argument(message.str());
}

void validate(const BuildingModel& model, const SimulationOptions& options) {
  constexpr double kDayS = 86400;
  const auto stories = static_cast<double>(model.story_heights_m.size());
  require_within("the number of stories", stories, 1, 1000);
  for (const SensorPlacement& sensor : model.sensors) {
    require_within("a sensor's level", sensor.level, 0, stories);
  }
  require_within("the sample rate in Hz", options.sample_rate_hz, 10, 10000);
  require_within("the peak ground acceleration in g", options.pga_g, 0, 5);
  require_within("the duration in seconds", options.duration_s, 1, kDayS);
  require_within("the lead-in in seconds", options.lead_in_s, 0, kDayS);
  require_within("the tail in seconds", options.tail_s, 0, kDayS);
  require_within("the share of the shaking along y", options.y_share, 0, 10);
  require_within("the predominant frequency in Hz", options.predominant_frequency_hz.value_or(1),
                 0.1, 50);
  require_within("the pulse's period in seconds", options.pulse_period_s.value_or(1), 0.2, 20);
  for (const Aftershock& aftershock : options.aftershocks) {
    require_within("an aftershock's start in seconds", aftershock.start_s, 0, kDayS);
    require_within("an aftershock's peak ground acceleration in g", aftershock.pga_g, 0, 5);
    require_within("an aftershock's duration in seconds", aftershock.duration_s, 1, 600);
  }
  for (const auto& series : options.ground_m_per_s2) {
    for (const double value : series) require_within("a ground acceleration", value, -100, 100);
  }
  require_within("the ambient vibration in m/s2", options.ambient_m_per_s2, 0, 10);
  require_within("the period ratio", options.period_ratio, 0.1, 10);
  require_within("the stiffness scatter", options.stiffness_scatter, 0, 1);
  require_within("the bending share", options.bending_share, 0, 0.9);
  require_within("the eccentricity", options.eccentricity, -0.3, 0.3);
  require_within("the noise in m/s2", options.noise_m_per_s2, 0, 10);
  require_within("the offset in m/s2", options.offset_m_per_s2, 0, 100);
  if (const auto& hysteresis = options.hysteresis) {
    require_within("the yield drift ratio", hysteresis->yield_drift_ratio, 1e-5, 0.1);
    require_within("the hardening ratio", hysteresis->hardening_ratio, 0, 1);
    require_within("the degradation", hysteresis->degradation, 0, 1);
    require_within("the weak story", hysteresis->weak_story.value_or(1), 1, stories);
    require_within("the weak story's strength", hysteresis->weak_story_strength, 0.05, 1);
    require_within("the cracking loss", hysteresis->cracking_loss, 0, 0.9);
  }
}

std::size_t sample_count(const BuildingModel& model, const SimulationOptions& options) {
  double shaking_s = 0;
  for (const auto& series : options.ground_m_per_s2) {
    shaking_s = std::max(shaking_s, series.size() / options.sample_rate_hz);
  }
  double end_s = options.lead_in_s + (shaking_s > 0 ? shaking_s : options.duration_s);
  for (const Aftershock& aftershock : options.aftershocks) {
    end_s = std::max(end_s, aftershock.start_s + aftershock.duration_s);
  }
  const double series = model.sensors.size() + 4.0 * (model.story_heights_m.size() + 1);
  require_within("the record's length in seconds", end_s + options.tail_s, 0,
                 std::floor(kMostSamples / series / options.sample_rate_hz));
  return std::lround((end_s + options.tail_s) * options.sample_rate_hz);
}

// Motion stays well below the Nyquist frequency, as a recorder's anti-alias filter would see to.
double highest_frequency_hz(const SimulationOptions& options) {
  return std::min(20.0, 0.2 * options.sample_rate_hz);
}

std::vector<double> ground_series(const SimulationOptions& options, int axis, std::size_t count) {
  const double rate_hz = options.sample_rate_hz;
  Random ambient(options.seed, kAmbientStreams + axis);
  std::vector<double> ground(count);
  if (options.ambient_m_per_s2 > 0) {
    ground = stationary_noise(count, options.ambient_m_per_s2 / 2, highest_frequency_hz(options),
                              rate_hz, ambient);
  }
  const auto add = [&](double start_s, const std::vector<double>& series) {
    const std::size_t first = std::lround(start_s * rate_hz);
    for (std::size_t i = 0; i < series.size() && first + i < count; ++i) {
      ground[first + i] += series[i];
    }
  };
  std::uint64_t stream = kShockStreams + axis;
  const auto shock = [&](double pga_g, double duration_s, std::optional<double> pulse_period_s) {
    Random random(options.seed, stream += kAxisCount);
    return ground_motion(
        {.peak_m_per_s2 = pga_g * kGravityMPerS2 * (axis == 0 ? 1 : options.y_share),
         .duration_s = duration_s,
         .predominant_frequency_hz = options.predominant_frequency_hz,
         .pulse_period_s = axis == 0 ? pulse_period_s : std::nullopt,
         .highest_frequency_hz = highest_frequency_hz(options)},
        rate_hz, random);
  };
  const auto& given = options.ground_m_per_s2.at(axis);
  add(options.lead_in_s,
      given.empty() ? shock(options.pga_g, options.duration_s, options.pulse_period_s) : given);
  for (const Aftershock& aftershock : options.aftershocks) {
    add(aftershock.start_s, shock(aftershock.pga_g, aftershock.duration_s, std::nullopt));
  }
  return ground;
}

// The cubic through four samples, at `fraction` of the way from sample `index` - 1 to `index`.
double between_samples(const std::vector<double>& series, std::size_t index, double fraction) {
  const auto at = [&](std::size_t i) { return i < series.size() ? series[i] : 0; };
  const double t = fraction;
  return (t + 1) * (t - 2) / 2 * ((t - 1) * at(index - 1) - t * at(index)) +
         t * (t - 1) / 6 * ((t + 1) * at(index + 1) - (t - 2) * at(index - 2));
}

// Wind and footfall: an independent force on each floor, over its mass, as [axis][floor][sample].
using FloorLoads = std::array<std::vector<std::vector<double>>, kAxisCount>;

FloorLoads ambient_loads(const SimulationOptions& options, std::size_t floors, std::size_t count) {
  FloorLoads loads;
  if (options.ambient_m_per_s2 == 0) return loads;
  Random random(options.seed, kAmbientStreams + kAxisCount);
  for (auto& axis_loads : loads) {
    for (std::size_t floor = 0; floor < floors; ++floor) {
      axis_loads.push_back(stationary_noise(count, options.ambient_m_per_s2 / 2,
                                            highest_frequency_hz(options), options.sample_rate_hz,
                                            random));
    }
  }
  return loads;
}

void raise_to(double& peak, double value) {
  peak = std::max(peak, std::abs(value));
}

void record_truth(const BuildingModel& model, const SimulatedStructure& structure, int axis,
                  std::size_t sample, AxisTruth& truth) {
  const auto& travel_m = structure.displacement().at(axis);
  const auto& turn_rad = structure.displacement()[SimulatedStructure::kTurn];
  const double ground = truth.ground_acceleration_m_per_s2[sample];
  raise_to(truth.peak_acceleration_m_per_s2[0], ground);
  for (std::size_t i = 0; i < travel_m.size(); ++i) {
    const double drift_m = std::abs(travel_m[i] - (i > 0 ? travel_m[i - 1] : 0));
    const double twist_rad = std::abs(turn_rad[i] - (i > 0 ? turn_rad[i - 1] : 0));
    const double height_m = model.story_heights_m[i];
    raise_to(truth.centre_drift_ratio[i], drift_m / height_m);
    raise_to(truth.peak_drift_ratio[i],
             (drift_m + twist_rad * structure.edge_distance_m(axis)) / height_m);
    raise_to(truth.peak_acceleration_m_per_s2[i + 1],
             ground + structure.acceleration().at(axis)[i]);
    truth.displacement_m[i][sample] = travel_m[i];
  }
}

double sensed(const SensorPlacement& sensor, const SimulatedStructure& structure,
              const Simulation& simulation, std::size_t sample) {
  double x = simulation.axes[0].ground_acceleration_m_per_s2[sample];
  double y = simulation.axes[1].ground_acceleration_m_per_s2[sample];
  if (sensor.level > 0) {
    const auto& [along_x, along_y, turn] = structure.acceleration();
    const std::size_t floor = sensor.level - 1;
    x += along_x[floor] - sensor.y_m * turn[floor];
    y += along_y[floor] + sensor.x_m * turn[floor];
  }
  return x * std::cos(sensor.direction_rad) + y * std::sin(sensor.direction_rad);
}

void add_sensor_errors(const SimulationOptions& options, Simulation& simulation) {
  std::uint64_t stream = kSensorStreams;
  for (auto& series : simulation.acceleration_m_per_s2) {
    Random random(options.seed, stream++);
    const double offset = random.normal(0, options.offset_m_per_s2);
    for (double& value : series) value += random.normal(offset, options.noise_m_per_s2);
  }
}

}  // namespace

Simulation simulate(const BuildingModel& model, const SimulationOptions& options) {
  validate(model, options);
  const std::size_t floors = model.story_heights_m.size();
  const std::size_t count = sample_count(model, options);
  SimulatedStructure structure(model, options);

  Simulation simulation{.sample_rate_hz = options.sample_rate_hz};
  simulation.acceleration_m_per_s2.assign(model.sensors.size(), std::vector<double>(count));
  for (int axis = 0; axis < kAxisCount; ++axis) {
    simulation.axes.at(axis) = {.peak_drift_ratio = std::vector<double>(floors),
                                .centre_drift_ratio = std::vector<double>(floors),
                                .peak_acceleration_m_per_s2 = std::vector<double>(floors + 1),
                                .displacement_m = std::vector(floors, std::vector<double>(count)),
                                .ground_acceleration_m_per_s2 = ground_series(options, axis, count),
                                .initial_period_s = structure.period_s(axis)};
  }
  const FloorLoads floor_loads = ambient_loads(options, floors, count);

  const double sample_s = 1 / options.sample_rate_hz;
  const int steps = static_cast<int>(std::ceil(sample_s / structure.longest_step_s()));
  SimulatedStructure::ByFreedom load;
  load.fill(std::vector<double>(floors));
  for (std::size_t sample = 0; sample < count; ++sample) {
    for (int step = 1; step <= steps; ++step) {
      const double fraction = static_cast<double>(step) / steps;
      for (int axis = 0; axis < kAxisCount; ++axis) {
        const auto& ground = simulation.axes.at(axis).ground_acceleration_m_per_s2;
        std::ranges::fill(load.at(axis), -between_samples(ground, sample, fraction));
        for (std::size_t floor = 0; floor < floor_loads.at(axis).size(); ++floor) {
          load.at(axis)[floor] += between_samples(floor_loads.at(axis)[floor], sample, fraction);
        }
      }
      structure.advance(sample_s / steps, load);
    }
    for (int axis = 0; axis < kAxisCount; ++axis) {
      record_truth(model, structure, axis, sample, simulation.axes.at(axis));
    }
    for (std::size_t i = 0; i < model.sensors.size(); ++i) {
      simulation.acceleration_m_per_s2[i][sample] =
          sensed(model.sensors[i], structure, simulation, sample);
    }
  }

  for (int axis = 0; axis < kAxisCount; ++axis) {
    AxisTruth& truth = simulation.axes.at(axis);
    truth.final_period_s = structure.period_s(axis);
    for (std::size_t story = 0; story < floors; ++story) {
      truth.stiffness_ratio.push_back(structure.stiffness_ratio(axis, story));
      truth.residual_drift_ratio.push_back(structure.residual_drift_m(axis, story) /
                                           model.story_heights_m[story]);
    }
  }
  add_sensor_errors(options, simulation);
  return simulation;
}

}  // namespace plumbline::estimators
