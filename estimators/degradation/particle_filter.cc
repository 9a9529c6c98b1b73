#include "estimators/degradation/particle_filter.h"

#include <algorithm>
#include <cmath>
#include <future>
#include <numeric>
#include <string>

#include "estimators/signal/integration.h"

namespace plumbline::estimators {
namespace {

constexpr double kConvergedChange = 0.02;
constexpr float kNoWeight = -1e30F;
// With fewer effective particles than this on more than this share of steps, the parameters are no
// longer estimated but picked by chance.
constexpr double kCollapsedParticles = 1.5;
constexpr double kCollapsedShare = 0.02;

template <typename T>
hwy::AlignedFreeUniquePtr<T[]> aligned_zeros(std::size_t columns, std::size_t rows) {
  auto array = hwy::AllocateAligned<T>(columns * rows);
  if (!array) throw std::bad_alloc();
  std::fill_n(array.get(), columns * rows, T{});
  return array;
}

double total_weight(const Particles& particles) {
  const float* weights = particles.row(Particles::kWeight);
  return std::reduce(weights, weights + particles.count, 0.0);
}

void make_weights_equal(Particles& particles) {
  std::fill_n(particles.row(Particles::kLogWeight), particles.stride, kNoWeight);
  std::fill_n(particles.row(Particles::kLogWeight), particles.count, 0.0F);
  std::fill_n(particles.row(Particles::kWeight), particles.count, 1.0F);
}

// Equation 30. One random offset serves all the draws (systematic resampling), which keeps each
// particle's chance and adds less noise than independent draws.
void resample(Particles& particles, Random& random) {
  const float* weights = particles.row(Particles::kWeight);
  const double spacing = total_weight(particles) / particles.count;
  const double offset = random.uniform();
  std::vector<int> parents(particles.stride);
  int parent = 0;
  double reached = weights[0];
  for (int i = 0; i < particles.stride; ++i) {
    while (reached < (i + offset) * spacing && parent + 1 < particles.count) {
      reached += weights[++parent];
    }
    parents[i] = parent;
  }
  std::vector<float> before(particles.count);
  for (int row = Particles::kFirstParameter; row < particles.rows; ++row) {
    float* values = particles.row(row);
    std::copy_n(values, particles.count, before.begin());
    for (int i = 0; i < particles.stride; ++i) values[i] = before[parents[i]];
  }
  make_weights_equal(particles);
}

}  // namespace

Particles::Particles(int particles, int stories)
    : count(particles),
      stride((particles + kWidestVector - 1) / kWidestVector * kWidestVector),
      rows(story_row(stories, kDrift)),
      values(aligned_zeros<float>(stride, rows)),
      random(aligned_zeros<std::uint32_t>(stride, kRandomWords)),
      scratch(aligned_zeros<float>(kWidestVector, 5 * stories + kParameterCount + 1)) {}

void KernelStep::set(const DegradingModel& model, const ModelStep& step) {
  const auto single = [](double value) { return static_cast<float>(value); };
  step_s = single(model.step_s);
  mass_damping_per_s = single(model.mass_damping_per_s);
  slip_rate_per_s = single(model.slip_rate_per_s);
  ground_acceleration = single(step.ground_acceleration);
  disturbance = single(step.disturbance);
  reversion = single(step.reversion);
  std::ranges::transform(model.prior_median, median.begin(), single);
  std::ranges::transform(step.wander, wander.begin(), single);
  stories.clear();
  for (const DegradingModel::Story& story : model.stories) {
    stories.push_back({single(story.mass), single(1 / story.mass), single(story.stiffness),
                       single(story.damping), single(story.per_height), single(story.slip_share)});
  }

  const auto update = [&](double prior, double noise) {
    const double deviation = std::hypot(prior, noise);
    return Update{single(std::pow(prior / deviation, 2)), single(prior * noise / deviation),
                  single(1 / deviation)};
  };
  spans.clear();
  for (int s = 0; s < model.span_count(); ++s) {
    const ModelStep::Level& level = step.levels[s];
    spans.push_back({model.levels[s], single(level.span_m), single(level.acceleration),
                     update(level.slip_m, level.span_noise_m),
                     update(level.shear_error, level.shear_noise)});
  }
}

ParticleFilters::ParticleFilters(DegradingModel model, const ParticleSettings& settings)
    : model_(std::move(model)), settings_(settings) {
  for (int index = 0; index < settings.filters; ++index) filters_.push_back(make_filter(index));
}

ParticleFilters::Filter ParticleFilters::make_filter(int index) const {
  Filter filter{Particles(settings_.particles, model_.story_count()),
                Random(settings_.seed, ((settings_.stream + 1) << 32) + index)};
  Particles& particles = filter.particles;
  std::generate_n(particles.random.get(), particles.stride * Particles::kRandomWords,
                  [&] { return filter.random.bits() >> 32; });
  for (int i = 0; i < particles.stride; ++i) {
    Parameters parameters;
    for (int j = 0; j < kParameterCount; ++j) {
      parameters[j] =
          filter.random.lognormal(model_.prior_median[j], model_.prior_log_deviation[j]);
      particles.row(Particles::kFirstParameter + j)[i] = static_cast<float>(parameters[j]);
    }
    for (int story = 0; story < model_.story_count(); ++story) {
      const StoryLaw law = story_law(model_.stories[story], parameters, 0);
      particles.row(Particles::story_row(story, Particles::kStiffness))[i] =
          static_cast<float>(law.stiffness);
      particles.row(Particles::story_row(story, Particles::kDamping))[i] =
          static_cast<float>(law.damping);
    }
  }
  make_weights_equal(particles);
  return filter;
}

void ParticleFilters::run(Filter& filter, std::span<const KernelStep> steps) const {
  filter.means.resize(steps.size());
  for (std::size_t k = 0; k < steps.size(); ++k) {
    filter.means[k].assign(model_.story_count() + model_.span_count(), 0);
    const double variation =
        step_particles(filter.particles, steps[k], settings_.arithmetic, filter.means[k]);
    if (settings_.particles < kCollapsedParticles * (1 + variation * variation)) ++filter.collapses;
    if (variation > settings_.resampling_variation) {
      resample(filter.particles, filter.random);
      ++filter.resamplings;
    }
  }
}

Rows ParticleFilters::advance(std::span<const ModelStep> steps) {
  if (kernel_steps_.size() < steps.size()) kernel_steps_.resize(steps.size());
  for (std::size_t k = 0; k < steps.size(); ++k) kernel_steps_[k].set(model_, steps[k]);
  steps_ += std::ssize(steps);

  const auto threads = std::clamp<std::size_t>(std::max(settings_.threads, 1), 1, filters_.size());
  const auto run_share = [&](std::size_t share) {
    for (std::size_t i = share; i < filters_.size(); i += threads) {
      run(filters_[i], std::span(kernel_steps_).first(steps.size()));
    }
  };
  std::vector<std::future<void>> others;
  for (std::size_t share = 1; share < threads; ++share) {
    others.push_back(std::async(std::launch::async, run_share, share));
  }
  run_share(0);
  for (std::future<void>& other : others) other.get();

  // Equation 32, summed in one order whichever thread ran which filter.
  Rows means = zero_rows(steps.size(), model_.story_count() + model_.span_count());
  const double share = 1.0 / filters_.size();
  for (const Filter& filter : filters_) {
    for (std::size_t k = 0; k < means.size(); ++k) {
      for (std::size_t i = 0; i < means[k].size(); ++i) means[k][i] += share * filter.means[k][i];
    }
  }
  return means;
}

std::span<const DegradingSample> ParticleFilters::samples() {
  const std::size_t stories = model_.stories.size();
  samples_.resize(filters_.size() * settings_.particles);
  sample_peaks_.resize(samples_.size() * stories);
  std::size_t next = 0;
  for (const Filter& filter : filters_) {
    const Particles& particles = filter.particles;
    const double scale = 1 / (total_weight(particles) * filters_.size());
    for (int i = 0; i < particles.count; ++i, ++next) {
      DegradingSample& sample = samples_[next];
      sample.weight = scale * particles.row(Particles::kWeight)[i];
      for (int j = 0; j < kParameterCount; ++j) {
        sample.parameters[j] = particles.row(Particles::kFirstParameter + j)[i];
      }
      const std::span<float> peaks = std::span(sample_peaks_).subspan(next * stories, stories);
      for (int story = 0; story < std::ssize(peaks); ++story) {
        peaks[story] = particles.row(Particles::story_row(story, Particles::kPeakRatio))[i];
      }
      sample.peak_drift_ratio = peaks;
    }
  }
  return samples_;
}

std::vector<double> ParticleFilters::mean_peaks(std::size_t filters) const {
  std::vector<double> means(model_.story_count());
  for (const Filter& filter : std::span(filters_).first(filters)) {
    const Particles& particles = filter.particles;
    const float* weights = particles.row(Particles::kWeight);
    const double total = total_weight(particles) * filters;
    for (int story = 0; story < model_.story_count(); ++story) {
      const float* peaks = particles.row(Particles::story_row(story, Particles::kPeakRatio));
      means[story] += std::inner_product(weights, weights + particles.count, peaks, 0.0) / total;
    }
  }
  return means;
}

bool ParticleFilters::converged() const {
  if (filters_.size() < 2) return false;
  const std::vector<double> all = mean_peaks(filters_.size());
  std::vector<double> change = mean_peaks(filters_.size() / 2);
  for (std::size_t i = 0; i < all.size(); ++i) change[i] -= all[i];
  return peak_magnitude(change) <= kConvergedChange * peak_magnitude(all);
}

bool ParticleFilters::collapsed() const {
  return std::ranges::all_of(filters_, [&](const Filter& filter) {
    return filter.collapses > 1 + kCollapsedShare * steps_;
  });
}

double ParticleFilters::resamplings_per_step() const {
  double sum = 0;
  for (const Filter& filter : filters_) sum += filter.resamplings;
  return sum / (filters_.size() * std::max<std::int64_t>(steps_, 1));
}

void ParticleFilters::reduce_effort() {
  filters_.erase(filters_.begin() + (std::ssize(filters_) + 1) / 2, filters_.end());
}

std::vector<Notice> ParticleFilters::notices() const {
  std::vector<Notice> notices;
  const std::string size =
      std::to_string(filters_.size()) + " x " + std::to_string(settings_.particles);
  if (std::ssize(filters_) < settings_.filters) {
    notices.push_back({"reduced_effort", "To keep up, the particles were cut to " + size + "."});
  }
  if (!converged()) {
    notices.push_back(
        {kNotConverged,
         "With " + size + " particles, more filters may still change the drift by over 2%."});
  }
  return notices;
}

}  // namespace plumbline::estimators
