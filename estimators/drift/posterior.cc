#include "estimators/drift/posterior.h"

#include <algorithm>
#include <cmath>

#include "estimators/drift/bands.h"

namespace plumbline::estimators {
namespace {

std::vector<double> cycled(const std::vector<double>& particles, int draws) {
  std::vector<double> result(draws);
  // An even stride, where there are more particles than draws.
  const double stride = std::max(1.0, static_cast<double>(particles.size()) / draws);
  const int distinct = std::min(draws, static_cast<int>(particles.size()));
  for (int draw = 0; draw < distinct; ++draw) {
    result[draw] = particles[static_cast<std::size_t>(draw * stride)];
  }
  for (int draw = distinct; draw < draws; ++draw) result[draw] = result[draw - distinct];
  return result;
}

// Draws come in opposite pairs, so the error leaves the median where it was.
Rows scattered(const Rows& particles, std::span<const Doubt> doubts, int draws, Random& random,
               double correlation = ModelError::kUsualCorrelation) {
  const double own = std::sqrt(1 - correlation);
  std::vector<double> common((draws + 1) / 2);
  for (double& value : common) value = std::sqrt(correlation) * random.normal();
  Rows result;
  for (std::size_t row = 0; row < particles.size(); ++row) {
    result.push_back(cycled(particles[row], draws));
    double normal = 0;
    for (int draw = 0; draw < draws; ++draw) {
      normal = draw % 2 == 0 ? common[draw / 2] + own * random.normal() : -normal;
      result[row][draw] *= std::exp(normal * (normal < 0 ? doubts[row].below : doubts[row].above));
    }
  }
  return result;
}

// Moves the values that pass the test to the front, and returns how many they are. Draws are in no
// order, so a branch on the test would be mispredicted half of the time.
template <typename Test>
std::size_t move_to_front(std::span<double> values, Test test) {
  std::size_t count = 0;
  for (double& value : values) {
    const bool passes = test(value);
    std::swap(value, values[count]);
    count += passes ? 1 : 0;
  }
  return count;
}

// What std::nth_element does, in a third of its time. Returns the value.
double value_of_rank(std::span<double> values, std::size_t rank) {
  while (true) {
    const auto [least, most] = std::minmax(values.front(), values.back());
    const double pivot = std::max(least, std::min(most, values[values.size() / 2]));
    std::size_t passed = move_to_front(values, [&](double value) { return value < pivot; });
    if (rank < passed) {
      values = values.first(passed);
      continue;
    }
    if (passed == 0) {
      passed = move_to_front(values, [&](double value) { return !(value > pivot); });
      if (rank < passed) return pivot;
    }
    values = values.subspan(passed);
    rank -= passed;
  }
}

void raise_worst_story(const Rows& drift_ratio, std::vector<StoryEstimate>& stories) {
  StoryEstimate& worst = stories[likeliest_worst_story(drift_ratio).story];
  const Band largest = band_of(largest_by_draw(drift_ratio));
  if (!worst.measured) worst.peak_drift_ratio.value = largest.value;
  worst.peak_drift_ratio.high = largest.high;
}

}  // namespace

std::vector<double> largest_by_draw(const Rows& drift_ratio) {
  std::vector<double> largest(drift_ratio.front().size());
  for (const auto& story : drift_ratio) {
    for (std::size_t i = 0; i < largest.size(); ++i) largest[i] = std::max(largest[i], story[i]);
  }
  return largest;
}

WorstStory likeliest_worst_story(const Rows& drift_ratio) {
  const std::vector<double> largest = largest_by_draw(drift_ratio);
  const double median = band_of(largest).value;
  const auto worst = std::ranges::max_element(drift_ratio, {}, [&](const auto& draws) {
    return std::ranges::count_if(draws, [&](double drift) { return drift >= median; });
  });
  WorstStory result{static_cast<std::size_t>(worst - drift_ratio.begin())};
  for (std::size_t i = 0; i < largest.size(); ++i) {
    if ((*worst)[i] == largest[i]) result.probability += 1.0 / largest.size();
  }
  return result;
}

std::vector<double> timeline_times_s(std::size_t count, double sample_rate_hz) {
  std::vector<double> times_s;
  for (std::size_t sample = 0; sample < count; ++sample) {
    if (ends_timeline_step(sample, count, sample_rate_hz))
      times_s.push_back(sample / sample_rate_hz);
  }
  return times_s;
}

Posterior with_model_error(const Posterior& particles, const ModelError& error, int draws,
                           Random random) {
  Posterior result;
  // A story that drifted more than was thought also bent more, and keeps more.
  for (const auto& [from, to] :
       {std::pair(&particles.bending_ratio, &result.bending_ratio),
        {&particles.demand.residual_drift_ratio, &result.demand.residual_drift_ratio}}) {
    Random same = random;
    if (!from->empty()) *to = scattered(*from, error.drift, draws, same, error.drift_correlation);
  }
  result.demand.drift_ratio =
      scattered(particles.demand.drift_ratio, error.drift, draws, random, error.drift_correlation);
  Random again = random;  // A floor that accelerates more than was thought also moves faster.
  result.demand.acceleration_m_per_s2 =
      scattered(particles.demand.acceleration_m_per_s2, error.motion, draws, again);
  result.demand.velocity_m_per_s =
      scattered(particles.demand.velocity_m_per_s, error.motion, draws, random);
  result.stiffness_ratio = scattered(particles.stiffness_ratio, error.stiffness, draws, random);
  for (auto& story : result.stiffness_ratio) {
    for (double& ratio : story) ratio = std::min(ratio, 1.0);
  }
  for (const auto& story : particles.damping_n_s_per_m) {
    result.damping_n_s_per_m.push_back(cycled(story, draws));
  }
  result.period_s = cycled(particles.period_s, draws);
  return result;
}

void carry_stiffness(Posterior& posterior, std::span<const Band> initial_ratio, Random random) {
  for (std::size_t story = 0; story < initial_ratio.size(); ++story) {
    const Band& initial = initial_ratio[story];
    auto& draws = posterior.stiffness_ratio[story];
    double normal = 0;
    for (std::size_t draw = 0; draw < draws.size(); ++draw) {
      normal = draw % 2 == 0 ? random.normal() : -normal;
      const double edge = normal < 0 ? initial.low : initial.high;
      const double factor =
          edge > 0 ? std::pow(edge / initial.value, std::abs(normal) / kNormal95) : 1;
      draws[draw] *= initial.value * factor;
    }
  }
}

Band band_of(std::vector<double> draws) {
  const auto rank_at = [&](double share) -> std::size_t {
    return std::lround(share * (draws.size() - 1));
  };
  const std::size_t middle = rank_at(0.5);
  const double median = value_of_rank(draws, middle);
  const double low = value_of_rank(std::span(draws).first(middle + 1), rank_at(0.05));
  draws[middle] = median;
  return {median, low, value_of_rank(std::span(draws).subspan(middle), rank_at(0.95) - middle)};
}

AxisState summarise(const Posterior& posterior, std::span<const int> measured_levels) {
  const DemandSamples& demand = posterior.demand;
  AxisState state{.period_s = band_of(posterior.period_s)};
  for (std::size_t level = 0; level < demand.acceleration_m_per_s2.size(); ++level) {
    state.levels.push_back({band_of(demand.acceleration_m_per_s2[level]),
                            band_of(demand.velocity_m_per_s[level]),
                            std::ranges::count(measured_levels, level) > 0});
  }
  for (std::size_t i = 0; i < demand.drift_ratio.size(); ++i) {
    state.stories.push_back({.peak_drift_ratio = band_of(demand.drift_ratio[i]),
                             .measured = state.levels[i].measured && state.levels[i + 1].measured,
                             .stiffness_ratio = band_of(posterior.stiffness_ratio[i])});
    if (!demand.residual_drift_ratio.empty()) {
      state.stories.back().residual_drift_ratio = band_of(demand.residual_drift_ratio[i]);
    }
    if (!posterior.bending_ratio.empty()) {
      state.stories.back().peak_bending_ratio = band_of(posterior.bending_ratio[i]);
    }
    if (!posterior.damping_n_s_per_m.empty()) {
      state.stories.back().damping_n_s_per_m = band_of(posterior.damping_n_s_per_m[i]);
    }
  }
  raise_worst_story(demand.drift_ratio, state.stories);
  return state;
}

}  // namespace plumbline::estimators
