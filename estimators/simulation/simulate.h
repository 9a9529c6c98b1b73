#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "estimators/structure/building_model.h"

// A building in an earthquake, with what its sensors would read and what really happened:
//
//   const Simulation simulation = simulate(model, {.seed = 3, .pga_g = 0.3});
//   estimate_final(model, {}, simulation.acceleration_m_per_s2);
//   simulation.axes[0].peak_drift_ratio  // The truth, by story.

namespace plumbline::estimators {

enum class Loop {
  kSmooth,        // Bouc-Wen: yields gradually.
  kBilinear,      // Yields at once, like steel.
  kPeakOriented,  // Clough: reloads towards its farthest point so far, like concrete.
};

// How stories yield and soften. Each is a spring whose unloading stiffness falls with the largest
// drift that it has seen.
struct Hysteresis {
  // Of the story that drifts most in the first mode. The others yield at about the same moment.
  double yield_drift_ratio = 0.005;
  double hardening_ratio = 0.05;  // Stiffness after yield, against the initial one.
  double degradation = 0.4;       // Unloading stiffness goes as ductility to minus this power.
  std::optional<int> weak_story;  // From 1.
  double weak_story_strength = 0.6;
  // The share of its stiffness that a story loses by cracking, well before it yields.
  double cracking_loss = 0;
  Loop loop = Loop::kSmooth;
};

struct Aftershock {
  double start_s = 0;  // From the start of the record, which grows to hold it and the tail.
  double pga_g = 0.05;
  double duration_s = 10;
};

struct SimulationOptions {
  std::uint64_t seed = 1;
  double sample_rate_hz = 100;

  // The record is the lead-in, the earthquake and the tail.
  double pga_g = 0.2;  // Along x. Zero for no earthquake.
  double duration_s = 20;
  double lead_in_s = 10;
  double tail_s = 20;
  double y_share = 0.8;  // The peak ground acceleration along y, against that along x.
  std::optional<double> predominant_frequency_hz;  // Drawn from the seed if absent.
  std::optional<double> pulse_period_s;            // A near-fault pulse along x.
  // An axis's own ground acceleration at the sample rate, unscaled, in place of the generated one.
  std::array<std::vector<double>, kAxisCount> ground_m_per_s2;
  std::vector<Aftershock> aftershocks;
  double ambient_m_per_s2 = 0;  // Root mean square of traffic and wind; 0.001 is a city's.

  // How the building differs from its description.
  std::optional<Hysteresis> hysteresis;  // Linear without it.
  double period_ratio = 1;               // The true first period over the described one.
  double stiffness_scatter = 0;          // Log standard deviation from story to story.
  double bending_share = 0;  // Of the first mode's strain energy, held by walls that bend; to 0.9.
  double eccentricity = 0;   // Of the centre of stiffness, as a share of the plan; 0.1 is marked.

  double noise_m_per_s2 = 0.0002;  // Each sensor's white noise, as a root mean square.
  double offset_m_per_s2 = 0;      // The standard deviation of the sensors' constant offsets.
};

// What really happened along one axis. Series have the record's rate and length.
struct AxisTruth {
  std::vector<double> peak_drift_ratio;      // By story, at the worst edge.
  std::vector<double> centre_drift_ratio;    // By story: the peak at the centre of the plan.
  std::vector<double> residual_drift_ratio;  // By story, signed: what stays once at rest.
  std::vector<double> stiffness_ratio;       // By story: unloading at the end, against the start.
  std::vector<double> peak_acceleration_m_per_s2;   // By level from 0, absolute, at the centre.
  std::vector<std::vector<double>> displacement_m;  // By floor, from the ground, at the centre.
  std::vector<double> ground_acceleration_m_per_s2;
  double initial_period_s = 0;
  double final_period_s = 0;
};

struct Simulation {
  double sample_rate_hz = 0;
  std::vector<std::vector<double>> acceleration_m_per_s2;  // By sensor, in the model's order.
  std::array<AxisTruth, kAxisCount> axes;
};

// The same model and options give the same result. Throws std::invalid_argument, naming the option,
// for an impossible value.
Simulation simulate(const BuildingModel& model, const SimulationOptions& options = {});

}  // namespace plumbline::estimators
