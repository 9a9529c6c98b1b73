#pragma once

#include <cmath>
#include <vector>

#include "estimators/modal/identify.h"
#include "estimators/signal/oscillator.h"
#include "estimators/signal/random.h"
#include "estimators/simulation/simulate.h"
#include "estimators/structure/shear_building.h"

namespace plumbline::tests {

// Xu and Mita's example, with a sensor along x on each of `levels`.
inline estimators::BuildingModel nine_story_example(const std::vector<int>& levels) {
  estimators::BuildingModel model = {.story_heights_m = std::vector(9, 3.5),
                                     .floor_masses_kg = std::vector(9, 1e6)};
  for (int story = 0; story < 9; ++story) {
    model.axes[0].story_stiffness_n_per_m.push_back(2e9 - 5e7 * story);
  }
  model.axes[0].damping_ratios = {0.02, 0.03};
  for (const int level : levels) model.sensors.push_back({level});
  return model;
}

// As an owner who knows only heights, masses and sensors would give it.
inline estimators::BuildingModel undescribed(estimators::BuildingModel model) {
  model.axes = {};
  return model;
}

// What the model's sensors record in traffic and wind.
inline estimators::Rows ambient(const estimators::BuildingModel& model, double duration_s,
                                estimators::SimulationOptions options = {}) {
  options.pga_g = 0;
  options.duration_s = duration_s - options.lead_in_s - options.tail_s;
  options.ambient_m_per_s2 = 0.001;
  return simulate(model, options).acceleration_m_per_s2;
}

// Each mode is driven by its own white noise to about unit size, and `noise` is added to each
// channel. Shapes are by channel.
inline estimators::VibrationRecord random_response(const std::vector<estimators::Mode>& modes,
                                                   double duration_s, double rate_hz, double noise,
                                                   std::uint64_t seed) {
  estimators::Random random(seed);
  const auto samples = static_cast<std::size_t>(duration_s * rate_hz);
  estimators::Rows channels = estimators::zero_rows(modes.front().shape.size(), samples);
  for (const estimators::Mode& mode : modes) {
    const estimators::OscillatorStep step(mode.frequency_hz, mode.damping_ratio, 1 / rate_hz);
    const double omega = estimators::angular_frequency(mode);
    const double force = std::sqrt(4 * mode.damping_ratio * rate_hz / omega);
    std::array<double, 2> state{};
    for (std::size_t t = 0; t < samples; ++t) {
      const double push = force * random.normal();
      state = step.advance(state, push, push);
      for (std::size_t i = 0; i < channels.size(); ++i) {
        channels[i][t] += mode.shape[i] * omega * omega * state[0];
      }
    }
  }
  for (std::vector<double>& channel : channels) {
    for (double& value : channel) value += noise * random.normal();
  }
  return {.outputs = std::move(channels), .sample_rate_hz = rate_hz};
}

}  // namespace plumbline::tests
