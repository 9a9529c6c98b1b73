#include "estimators/fit/gain_errors.h"

#include <algorithm>
#include <cmath>

#include "estimators/calibration/settings.h"
#include "estimators/signal/fourier.h"

namespace plumbline::estimators {
namespace {

// The gain of a sensor less that of the one below.
struct Difference {
  double mean = 0;
  double variance = 1;
};

// What one span says of it. The model's error has an unknown size in each half octave, and is so
// alike across it that the band counts as one complex observation.
Difference difference_across(const Excitation& excitation, const Rows& modelled_m_per_s,
                             std::size_t sensor) {
  const std::size_t steps = excitation.steps();
  std::vector<double> whole(steps), across(steps), error(steps);
  for (std::size_t step = 0; step < steps; ++step) {
    const double own = excitation.sensors[sensor].velocity_m_per_s[step];
    const double lower = sensor > 0 ? excitation.sensors[sensor - 1].velocity_m_per_s[step] : 0;
    if (std::isnan(own + lower)) continue;
    const double modelled =
        modelled_m_per_s[sensor][step] - (sensor > 0 ? modelled_m_per_s[sensor - 1][step] : 0);
    const double fade = std::min(1.0, (steps - step) / (2 * settings::kStepsPerPeriod));
    whole[step] = fade * (excitation.ground_velocity_m_per_s[step] + (own + lower) / 2);
    across[step] = fade * modelled;
    error[step] = fade * (own - lower - modelled);
  }
  const std::size_t size = fourier_size(steps);
  const auto whole_bins = fourier_transform(whole, size);
  const auto across_bins = fourier_transform(across, size);
  const auto error_bins = fourier_transform(error, size);

  constexpr int kGridPoints = 401;  // Over four deviations each way.
  const auto gain_at = [](int i) {
    return settings::kGainDeviation * (i * 8.0 / (kGridPoints - 1) - 4);
  };
  std::vector<double> cost(kGridPoints);
  for (std::size_t first = 1, last = 0; first < size / 16; first = last) {
    last = std::max(first + 4, first * 7 / 5);
    double whole_power = 0, cross = 0, error_power = 1e-30;
    for (std::size_t bin = first; bin < last; ++bin) {
      whole_power += std::norm(whole_bins[bin]);
      cross += std::real(error_bins[bin] * std::conj(whole_bins[bin]));
      error_power +=
          std::norm(error_bins[bin]) + std::norm(settings::kLeastMisfit * across_bins[bin]);
    }
    for (int i = 0; i < kGridPoints; ++i) {
      cost[i] += std::log(error_power + gain_at(i) * (gain_at(i) * whole_power - 2 * cross));
    }
  }
  const double least = std::ranges::min(cost);
  double total = 0, sum = 0, squares = 0;
  for (int i = 0; i < kGridPoints; ++i) {
    const double weight = std::exp(least - cost[i]);
    total += weight;
    sum += weight * gain_at(i);
    squares += weight * gain_at(i) * gain_at(i);
  }
  const double mean = sum / total;
  if (!std::isfinite(mean)) return {};
  return {mean, squares / total - mean * mean + std::pow(gain_at(1) - gain_at(0), 2)};
}

struct Gains {
  std::vector<double> errors;
  double log_evidence = 0;
};

// For gains that are independent with this variance: a Kalman filter up the building, and back.
Gains gains_given(const std::vector<Difference>& differences, double variance) {
  Gains gains{{0}};
  std::vector<double> variances = {variance};
  for (const Difference& difference : differences) {
    const double spread = variance + variances.back() + difference.variance;
    const double innovation = difference.mean + gains.errors.back();
    gains.log_evidence -= (std::log(spread) + innovation * innovation / spread) / 2;
    gains.errors.push_back(variance / spread * innovation);
    variances.push_back(variance * (1 - variance / spread));
  }
  for (std::size_t i = differences.size(); i-- > 0;) {
    gains.errors[i] = std::lerp(gains.errors[i], gains.errors[i + 1] - differences[i].mean,
                                variances[i] / (variances[i] + differences[i].variance));
  }
  return gains;
}

}  // namespace

std::vector<double> gain_errors(const Excitation& excitation, const Rows& modelled_m_per_s) {
  std::vector<Difference> differences;
  differences.reserve(excitation.sensors.size());
  for (std::size_t i = 0; i < excitation.sensors.size(); ++i) {
    differences.push_back(difference_across(excitation, modelled_m_per_s, i));
  }
  // Sensors may have been calibrated far better than their data sheets promise.
  std::vector<Gains> guesses;
  for (const double share : {1.0, 0.3, 0.03}) {
    guesses.push_back(gains_given(differences, std::pow(share * settings::kGainDeviation, 2)));
  }
  const double best = std::ranges::max_element(guesses, {}, &Gains::log_evidence)->log_evidence;
  double total = 0;
  for (const Gains& guess : guesses) total += std::exp(guess.log_evidence - best);
  std::vector<double> errors(differences.size() + 1);
  for (const Gains& guess : guesses) {
    for (std::size_t i = 0; i < errors.size(); ++i) {
      errors[i] += std::exp(guess.log_evidence - best) / total * guess.errors[i];
    }
  }
  return errors;
}

}  // namespace plumbline::estimators
