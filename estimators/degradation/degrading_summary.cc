#include "estimators/degradation/degrading_summary.h"

#include <algorithm>
#include <cmath>

#include "estimators/drift/bands.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {
namespace {

// Log standard deviations for what five shared parameters cannot say about one story.
constexpr double kStiffnessError = 0.2;
constexpr double kDampingError = 0.4;
constexpr double kPeriodError = 0.09;

struct Moments {
  double mean = 0;
  double square = 0;

  void add(double weight, double value) {
    mean += weight * value;
    square += weight * value * value;
  }

  // Lognormal on each side, with the samples' variance and the given ones.
  Band band(double log_error_below, double log_error_above) const {
    const double own = mean > 0 ? std::log(std::max(square / (mean * mean), 1.0)) : 0;
    const auto factor = [&](double error) {
      return std::exp(kNormal95 * std::sqrt(own + error * error));
    };
    return {mean, mean / factor(log_error_below), mean * factor(log_error_above)};
  }
  Band band(double log_error) const { return band(log_error, log_error); }
};

// Rayleigh's quotient for the deflection under the undamaged first mode's inertia.
class PeriodEstimate {
 public:
  explicit PeriodEstimate(const ShearBuilding& building)
      : masses_(building.masses_kg), load_(masses_.size()), shear_(masses_.size()) {
    double shear = 0;
    for (int i = building.stories() - 1; i >= 0; --i) {
      load_[i] = masses_[i] * building.modes.front().shape[i];
      shear_[i] = shear += load_[i];
    }
    // Exact when undamaged, also for a building described by its measured modes.
    scale_ = building.period_s() / period_s(building.stiffness_n_per_m);
  }

  double period_s(std::span<const double> stiffness_n_per_m) const {
    double deflection = 0;
    double kinetic = 0;
    double work = 0;
    for (std::size_t i = 0; i < masses_.size(); ++i) {
      deflection += shear_[i] / stiffness_n_per_m[i];
      kinetic += masses_[i] * deflection * deflection;
      work += load_[i] * deflection;
    }
    return scale_ * std::sqrt(kinetic / work);
  }

 private:
  std::vector<double> masses_, load_, shear_;
  double scale_ = 1;
};

double log_error(double ratio) {
  return ratio > 1 && std::isfinite(ratio) ? std::log(ratio) / kNormal95 : 0;
}

// Each draw becomes one sample's peaks, times the error that it held.
void redraw(std::span<const DegradingSample> samples, std::uint64_t seed, AxisEstimate& estimate) {
  Rows& draws = estimate.samples.drift_ratio;
  if (draws.empty()) return;
  const std::size_t count = draws.front().size();
  const double offset = Random(seed).uniform();
  std::size_t chosen = 0;
  double reached = samples.front().weight;
  for (std::size_t n = 0; n < count; ++n) {
    while (reached < (n + offset) / count && chosen + 1 < samples.size()) {
      reached += samples[++chosen].weight;
    }
    for (std::size_t i = 0; i < draws.size(); ++i) {
      const double centre = estimate.state.stories[i].peak_drift_ratio.value;
      draws[i][n] = samples[chosen].peak_drift_ratio[i] * (centre > 0 ? draws[i][n] / centre : 1);
    }
  }
}

}  // namespace

void summarise(std::span<const DegradingSample> samples, const AxisSetup& setup,
               const DegradingModel& model, AxisEstimate& estimate) {
  const std::size_t stories = model.stories.size();
  const PeriodEstimate periods(setup.building);
  std::vector<Moments> peaks(stories);
  std::vector<Moments> stiffness(stories);
  std::vector<Moments> damping(stories);
  Moments period;
  std::vector<double> stiffness_n_per_m(stories);
  for (const DegradingSample& sample : samples) {
    for (std::size_t i = 0; i < stories; ++i) {
      const StoryLaw law =
          story_law(model.stories[i], sample.parameters, sample.peak_drift_ratio[i]);
      stiffness_n_per_m[i] = law.stiffness * model.mean_mass_kg;
      peaks[i].add(sample.weight, sample.peak_drift_ratio[i]);
      stiffness[i].add(sample.weight, stiffness_n_per_m[i]);
      damping[i].add(sample.weight, law.damping * model.mean_mass_kg);
    }
    period.add(sample.weight, periods.period_s(stiffness_n_per_m));
  }
  redraw(samples, setup.options.seed, estimate);
  for (std::size_t i = 0; i < stories; ++i) {
    StoryEstimate& story = estimate.state.stories[i];
    const Band given = story.peak_drift_ratio;
    story.peak_drift_ratio =
        peaks[i].band(log_error(given.value / given.low), log_error(given.high / given.value));
    const Band band = stiffness[i].band(kStiffnessError);
    const double undamaged = setup.building.stiffness_n_per_m[i];
    story.stiffness_ratio =
        Band{band.value / undamaged, band.low / undamaged, band.high / undamaged};
    story.damping_n_s_per_m = damping[i].band(kDampingError);
  }
  estimate.state.period_s = period.band(kPeriodError);
}

}  // namespace plumbline::estimators
