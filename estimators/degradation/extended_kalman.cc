#include "estimators/degradation/extended_kalman.h"

#include <algorithm>
#include <cmath>

#include "estimators/signal/random.h"

namespace plumbline::estimators {

ExtendedKalman::ExtendedKalman(DegradingModel model, std::uint64_t seed)
    : model_(std::move(model)),
      seed_(seed),
      stories_(model_.story_count()),
      mean_(parameter(kParameterCount)),
      covariance_(zero_rows(mean_.size(), mean_.size())),
      peak_ratio_(stories_),
      peak_deviation_(stories_),
      laws_(stories_),
      coupling_(stories_ + 1),
      pivot_(stories_),
      work_(stories_ + 1) {
  for (int j = 0; j < kParameterCount; ++j) {
    mean_[parameter(j)] = std::log(model_.prior_median[j]);
    covariance_[parameter(j)][parameter(j)] = std::pow(model_.prior_log_deviation[j], 2);
  }
}

void ExtendedKalman::update_laws() {
  Parameters parameters;
  for (int j = 0; j < kParameterCount; ++j) parameters[j] = std::exp(mean_[parameter(j)]);
  for (int i = 0; i < stories_; ++i)
    laws_[i] = story_law(model_.stories[i], parameters, peak_ratio_[i]);
}

// Of M + dt/2 C + dt^2/4 K.
void ExtendedKalman::factorise() {
  const double half = model_.step_s / 2;
  for (int i = 0; i < stories_; ++i)
    coupling_[i] = half * (laws_[i].damping + half * laws_[i].stiffness);
  for (int i = 0; i < stories_; ++i) {
    const double eliminated = i > 0 ? coupling_[i] * coupling_[i] * pivot_[i - 1] : 0;
    pivot_[i] = 1 / (model_.stories[i].mass * (1 + half * model_.mass_damping_per_s) +
                     coupling_[i] + coupling_[i + 1] - eliminated);
  }
}

// The trapezoid rule. It is linear, so it moves a column of the covariance as it does the mean.
void ExtendedKalman::move(Vector& state, double ground_acceleration, const Vector& extra_force) {
  const double dt = model_.step_s;
  for (int i = 0; i < stories_; ++i) {
    work_[i] = laws_[i].stiffness * state[drift(i)] + coupling_[i] * 2 / dt * state[velocity(i)] +
               extra_force[i];
  }
  double floor_velocity = 0;
  double change = 0;
  for (int i = 0; i < stories_; ++i) {
    floor_velocity += state[velocity(i)];
    const double free =
        state[disturbance(i)] - ground_acceleration - model_.mass_damping_per_s * floor_velocity;
    const double push = work_[i + 1] - work_[i] + model_.stories[i].mass * free;
    work_[i] = change = (dt * push + coupling_[i] * change) * pivot_[i];
  }
  for (int i = stories_ - 1; i >= 0; --i) {
    const double below = i > 0 ? work_[i - 1] + coupling_[i] * pivot_[i - 1] * change : 0;
    state[drift(i)] += dt * (state[velocity(i)] + (change - below) / 2);
    state[velocity(i)] += change - below;
    state[disturbance(i)] = 0;
    change = below;
  }
}

void ExtendedKalman::move_floors(const ModelStep& step) {
  update_laws();
  factorise();
  const Vector before = mean_;
  Vector force(stories_);
  move(mean_, step.ground_acceleration, force);

  std::vector<Parameters> force_slope(stories_);
  for (int i = 0; i < stories_; ++i) {
    for (int j = 0; j < kParameterCount; ++j) {
      force_slope[i][j] = (laws_[i].stiffness_slope[j] * (before[drift(i)] + mean_[drift(i)]) +
                           laws_[i].damping_slope[j] * (before[velocity(i)] + mean_[velocity(i)])) /
                          2;
    }
  }
  // F P F' as F applied to each row, twice, with a transposition between.
  for (int pass = 0; pass < 2; ++pass) {
    for (Vector& row : covariance_) {
      const auto parameters = std::span(row).subspan(parameter(0));
      for (int i = 0; i < stories_; ++i) force[i] = dot(force_slope[i], parameters);
      move(row, 0, force);
    }
    for (std::size_t i = 0; i < covariance_.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        if (pass == 0) {
          std::swap(covariance_[i][j], covariance_[j][i]);
        } else {
          covariance_[j][i] = covariance_[i][j];
        }
      }
    }
  }
}

void ExtendedKalman::observe(const Vector& slope, double innovation, double deviation) {
  Vector cross(mean_.size());
  for (std::size_t i = 0; i < slope.size(); ++i) {
    if (slope[i] == 0) continue;
    for (std::size_t j = 0; j < cross.size(); ++j) cross[j] += slope[i] * covariance_[i][j];
  }
  const double scale = 1 / std::sqrt(dot(slope, cross) + deviation * deviation);
  for (double& value : cross) value *= scale;
  for (std::size_t i = 0; i < cross.size(); ++i) {
    mean_[i] += cross[i] * scale * innovation;
    for (std::size_t j = 0; j < cross.size(); ++j) covariance_[i][j] -= cross[i] * cross[j];
  }
}

void ExtendedKalman::slip_spans(const ModelStep& step) {
  const double rate = model_.slip_rate_per_s;
  for (int s = 0; s < model_.span_count(); ++s) {
    const ModelStep::Level& level = step.levels[s];
    Vector slope(mean_.size());
    for (int i = model_.span_start(s); i < model_.levels[s]; ++i) {
      slope[drift(i)] = 1;
      for (int j = model_.span_start(s); j < model_.levels[s]; ++j) {
        const double shared = model_.stories[i].slip_share * model_.stories[j].slip_share *
                              level.slip_m * level.slip_m;
        covariance_[drift(i)][drift(j)] += shared;
        covariance_[drift(i)][velocity(j)] += shared * rate;
        covariance_[velocity(i)][drift(j)] += shared * rate;
        covariance_[velocity(i)][velocity(j)] += shared * rate * rate;
      }
    }
    observe(slope, level.span_m - dot(slope, mean_), level.span_noise_m);
  }
  for (int i = 0; i < stories_; ++i) {
    const double ratio = std::abs(mean_[drift(i)]) * model_.stories[i].per_height;
    if (ratio <= peak_ratio_[i]) continue;
    peak_ratio_[i] = ratio;
    peak_deviation_[i] =
        std::sqrt(std::max(covariance_[drift(i)][drift(i)], 0.0)) * model_.stories[i].per_height;
  }
}

void ExtendedKalman::wander(const ModelStep& step) {
  for (int j = 0; j < kParameterCount; ++j) {
    const int index = parameter(j);
    const double kept = (1 - step.reversion) * std::exp(mean_[index]);
    const double next = kept + step.reversion * model_.prior_median[j];
    mean_[index] = std::log(next);
    for (std::size_t i = 0; i < mean_.size(); ++i) {
      covariance_[index][i] *= kept / next;
      covariance_[i][index] *= kept / next;
    }
    covariance_[index][index] += step.wander[j] * step.wander[j];
  }
}

void ExtendedKalman::disturb(const ModelStep& step) {
  for (int i = 0; i < stories_; ++i) {
    covariance_[disturbance(i)][disturbance(i)] = step.disturbance * step.disturbance;
  }
  for (int s = 0; s < model_.span_count(); ++s) {
    const int top = model_.levels[s] - 1;
    const double on_top = step.levels[s].shear_error / model_.stories[top].mass;
    covariance_[disturbance(top)][disturbance(top)] = on_top * on_top;
    if (s == 0) continue;
    const int foot = model_.span_start(s) - 1;
    const double on_foot = -step.levels[s].shear_error / model_.stories[foot].mass;
    covariance_[disturbance(foot)][disturbance(foot)] += on_foot * on_foot;
    covariance_[disturbance(foot)][disturbance(top)] = on_foot * on_top;
    covariance_[disturbance(top)][disturbance(foot)] = on_foot * on_top;
  }
}

void ExtendedKalman::observe_accelerations(const ModelStep& step) {
  update_laws();
  const Vector linearised_at = mean_;
  Vector slope(mean_.size());
  double measured = 0;
  for (int s = model_.span_count() - 1; s >= 0; --s) {
    const int floor = model_.levels[s] - 1;
    const double mass = model_.stories[floor].mass;
    measured += mass * step.levels[s].acceleration;
    slope[disturbance(floor)] = mass;
    for (int i = 0; i <= floor; ++i) slope[velocity(i)] -= mass * model_.mass_damping_per_s;
    for (int i = floor; i < std::min(floor + 2, stories_); ++i) {
      const double sign = i == floor ? -1 : 1;
      slope[drift(i)] += sign * laws_[i].stiffness;
      slope[velocity(i)] += sign * laws_[i].damping;
      for (int j = 0; j < kParameterCount; ++j) {
        slope[parameter(j)] += sign * (laws_[i].stiffness_slope[j] * linearised_at[drift(i)] +
                                       laws_[i].damping_slope[j] * linearised_at[velocity(i)]);
      }
    }
    double predicted = dot(slope, mean_);
    for (int j = 0; j < kParameterCount; ++j) {
      predicted -= slope[parameter(j)] * linearised_at[parameter(j)];
    }
    observe(slope, measured - predicted, step.levels[s].shear_noise);
  }
}

Rows ExtendedKalman::advance(std::span<const ModelStep> steps) {
  Rows means;
  for (const ModelStep& step : steps) {
    move_floors(step);
    slip_spans(step);
    wander(step);
    disturb(step);
    observe_accelerations(step);
    Vector& row = means.emplace_back(mean_.begin(), mean_.begin() + stories_);
    for (const int level : model_.levels) row.push_back(mean_[disturbance(level - 1)]);
  }
  return means;
}

std::span<const DegradingSample> ExtendedKalman::samples() {
  constexpr int kSamples = 400;  // In mirrored pairs, so that their mean is the filter's.
  Rows block = zero_rows(kParameterCount, kParameterCount);
  for (int i = 0; i < kParameterCount; ++i) {
    std::copy_n(covariance_[parameter(i)].begin() + parameter(0), kParameterCount,
                block[i].begin());
  }
  const Eigenpairs axes = symmetric_eigenpairs(block);
  Random random(seed_);
  samples_.assign(kSamples, {.weight = 1.0 / kSamples});
  sample_peaks_.resize(static_cast<std::size_t>(kSamples) * stories_);
  Parameters offset{};
  Vector normals(stories_);
  for (int n = 0; n < kSamples; ++n) {
    const double sign = n % 2 == 0 ? 1 : -1;
    if (sign > 0) {
      offset = {};
      for (int k = 0; k < kParameterCount; ++k) {
        const double size = std::sqrt(std::max(axes.values[k], 0.0)) * random.normal();
        for (int j = 0; j < kParameterCount; ++j) offset[j] += size * axes.vectors[k][j];
      }
      for (double& normal : normals) normal = random.normal();
    }
    for (int j = 0; j < kParameterCount; ++j) {
      samples_[n].parameters[j] = std::exp(mean_[parameter(j)] + sign * offset[j]);
    }
    const std::span<float> peaks = std::span(sample_peaks_).subspan(n * stories_, stories_);
    for (int i = 0; i < stories_; ++i) {
      peaks[i] =
          static_cast<float>(std::abs(peak_ratio_[i] + sign * normals[i] * peak_deviation_[i]));
    }
    samples_[n].peak_drift_ratio = peaks;
  }
  return samples_;
}

}  // namespace plumbline::estimators
