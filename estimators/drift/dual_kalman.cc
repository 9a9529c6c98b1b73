#include "estimators/drift/dual_kalman.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "estimators/drift/interpolation.h"

namespace plumbline::estimators {
namespace {

// The paper's settings. The filter is linear, so only their ratios matter.
constexpr int kModes = 2;
constexpr double kObservationVariance = 1e-2;
constexpr double kProcessVariance = 1e-4;

// The filter turns slow displacement into ground motion and not into drift, so the corner can be
// low whatever the noise.
double corner_hz(const ShearBuilding& building) {
  return highest_corner_hz(building.frequency_hz()) / 4;
}

// Ground motion moves a floor at once only through the modes that the model leaves out. With all of
// them kept it arrives through the dampers, too late for a stable inverse, so one is always left.
int kept_modes(const ShearBuilding& building) {
  return std::clamp(building.stories() - 1, 1, kModes);
}

Notice sensitivity_notice() {
  return {"model_sensitive",
          "dual-kalman reads low when the model's period is off by even a few percent, as it is "
          "once a building softens. Judge by the top of the band."};
}

void mark_fallback(AxisEstimate& estimate, int level) {
  estimate.method_reason =
      "dual-kalman's sensor on level " + std::to_string(level) + " was out for part of the time";
}

std::size_t index_of(const AxisSetup& setup, int level) {
  return std::ranges::find(setup.levels, level) - setup.levels.begin();
}

// Before any record exists, the L-curve is drawn for one displacement pulse.
double tune_for_pulse(const DualKalmanFilter& filter) {
  std::vector<double> pulse(2000);
  pulse.front() = 1;
  return tune_by_l_curve(filter, pulse);
}

class LiveDualKalman final : public LiveEstimator {
 public:
  explicit LiveDualKalman(const AxisSetup& setup)
      : building_(setup.current_building()),
        level_(dual_kalman_level(setup)),
        input_index_(index_of(setup, level_)),
        step_s_(1 / setup.options.sample_rate_hz),
        integrator_(corner_hz(building_) / 2, setup.options.sample_rate_hz),
        filter_(building_, level_, setup.options.sample_rate_hz),
        displacement_m_(building_.stories()),
        acceleration_(building_.stories() + 1),
        valid_band_(acceleration_.size(), filter_.model().valid_band),
        tracker_(setup),
        standby_(setup) {
    filter_.set_input_variance(tune_for_pulse(filter_));
    tracker_.set_spread(dual_kalman_spread(building_, level_));
  }

  void push(std::span<const double> acceleration) override {
    standby_.push(acceleration);
    double measured = acceleration[input_index_];
    out_ = std::isnan(measured);
    if (out_) {
      was_out_ = true;
      measured = 0;
      running_s_ = 0;
    } else if (running_s_ < building_.period_s()) {
      running_s_ += step_s_;
      measured *= std::min(running_s_ / building_.period_s(), 1.0);
    }
    const double earlier_input = filter_.input();
    filter_.push(integrator_.push(measured));
    // The input rings at half the sample rate, which the mean of two steps cancels.
    filter_.model().expand(filter_.state(), (earlier_input + filter_.input()) / 2, displacement_m_,
                           acceleration_);
    for (std::size_t i = 0; i < acceleration_.size(); ++i) {
      acceleration_[i] = valid_band_[i].push(acceleration_[i]);
    }
    acceleration_[level_] = out_ ? 0 : acceleration[input_index_];
    tracker_.push(displacement_m_, acceleration_);
  }

  std::span<const double> displacement_m() const override {
    return was_out_ ? standby_.displacement_m() : displacement_m_;
  }
  double ground_acceleration_m_per_s2() const override {
    return was_out_ ? standby_.ground_acceleration_m_per_s2() : acceleration_.front();
  }
  std::span<const LivePeak> peaks() const override {
    return was_out_ ? standby_.peaks() : tracker_.peaks();
  }

  void reset_peaks() override {
    tracker_.reset();
    standby_.reset_peaks();
    was_out_ = out_;
  }

  AxisEstimate estimate(int draws) const override {
    if (was_out_) {
      AxisEstimate estimate = standby_.estimate(draws);
      mark_fallback(estimate, level_);
      return estimate;
    }
    AxisEstimate estimate = tracker_.estimate(Method::kDualKalman, draws);
    estimate.notices.push_back(sensitivity_notice());
    return estimate;
  }

 private:
  ShearBuilding building_;
  int level_;
  std::size_t input_index_;
  double step_s_;
  DisplacementFilter integrator_;
  DualKalmanFilter filter_;
  std::vector<double> displacement_m_;
  std::vector<double> acceleration_;
  std::vector<Cascade> valid_band_;
  PeakTracker tracker_;
  Interpolation standby_;
  double running_s_ = 0;
  bool out_ = false;
  bool was_out_ = false;
};

}  // namespace

DualKalmanFilter::DualKalmanFilter(const ShearBuilding& building, int level, double sample_rate_hz)
    : model_(building, kept_modes(building), 2, 1 / sample_rate_hz),
      observation_(model_.displacement_rows[level]),
      state_(model_.size() + 1),
      predicted_(model_.size()) {
  // Equation 8. For the modes, B is (A - I) Ac^-1 Bc, where equation 7 misprints Ac for A.
  const double step_s = 1 / sample_rate_hz;
  const std::size_t ground = model_.size() - 2;
  model_.transition[ground][ground] = model_.transition[ground + 1][ground + 1] = 1;
  model_.transition[ground][ground + 1] = step_s;
  model_.input[ground] = step_s * step_s / 2;
  model_.input[ground + 1] = step_s;
  observation_[ground] = 1;
  input_effect_ = dot(observation_, model_.input);
  const std::vector<double> process_variance(model_.size(), kProcessVariance);
  state_gain_ =
      steady_kalman(model_.transition, process_variance, observation_, kObservationVariance).gain;
}

void DualKalmanFilter::set_input_variance(double variance) {
  // The fixed point of steps 2 and 3, with (I - G H B) where the table misprints (I - G B).
  const double effect2 = input_effect_ * input_effect_;
  const double predicted =
      (variance + std::sqrt(variance * (variance + 4 * kObservationVariance / effect2))) / 2;
  input_gain_ = predicted * input_effect_ / (effect2 * predicted + kObservationVariance);
  std::ranges::fill(state_, 0);
}

double DualKalmanFilter::push(double absolute_displacement_m) {
  for (std::size_t i = 0; i < predicted_.size(); ++i) {
    predicted_[i] = dot(model_.transition[i], state_);
  }
  double& input = state_.back();
  const double unforced = absolute_displacement_m - dot(observation_, predicted_);
  const double innovation = unforced - input_effect_ * input;
  input += input_gain_ * innovation;
  const double residual = unforced - input_effect_ * input;
  for (std::size_t i = 0; i < predicted_.size(); ++i) {
    state_[i] = predicted_[i] + model_.input[i] * input + state_gain_[i] * residual;
  }
  return innovation;
}

double DualKalmanFilter::growth_per_step() const {
  DualKalmanFilter probe = *this;
  Rows closed_loop;
  for (std::size_t i = 0; i < state_.size(); ++i) {
    std::ranges::fill(probe.state_, 0);
    probe.state_[i] = 1;
    probe.push(0);
    closed_loop.push_back(probe.state_);
  }
  return spectral_radius(std::move(closed_loop));
}

std::vector<double> DualKalmanFilter::stable_input_variances() const {
  std::vector<double> stable;
  if (input_effect_ == 0) return stable;
  DualKalmanFilter trial = *this;
  // Around the variance at which the input's effect on one sample equals the observation's noise.
  for (int half_decade = -4; half_decade <= 12; ++half_decade) {
    const double variance =
        std::pow(10, half_decade / 2.0) * kObservationVariance / (input_effect_ * input_effect_);
    trial.set_input_variance(variance);
    if (trial.growth_per_step() < 1 - 1e-6) stable.push_back(variance);
  }
  return stable;
}

double tune_by_l_curve(DualKalmanFilter filter, std::span<const double> absolute_displacement_m) {
  const std::vector<double> variances = filter.stable_input_variances();
  double best = variances.at(0);
  double least = std::numeric_limits<double>::infinity();
  for (const double variance : variances) {
    filter.set_input_variance(variance);
    double innovations = 0;
    double inputs = 0;
    for (const double displacement_m : absolute_displacement_m) {
      innovations += std::pow(filter.push(displacement_m), 2);
      inputs += std::pow(filter.input(), 2);
    }
    // Reginska's corner: where the curve, in logarithms, touches a line of slope -1.
    if (innovations * inputs < least) {
      least = innovations * inputs;
      best = variance;
    }
  }
  return best;
}

int dual_kalman_level(const AxisSetup& setup) {
  const ShearBuilding building = setup.current_building();
  std::string tried;
  for (const int level : setup.levels) {
    if (level == 0) continue;
    const DualKalmanFilter filter(building, level, setup.options.sample_rate_hz);
    if (!filter.stable_input_variances().empty()) return level;
    tried += (tried.empty() ? "" : " or ") + std::to_string(level);
  }
  if (tried.empty()) {
    throw std::invalid_argument("dual-kalman needs a sensor above the ground; use auto");
  }
  if (building.stories() == 1) {
    throw std::invalid_argument(
        "dual-kalman needs two stories or more: in one story, ground motion reaches the roof too "
        "late to be recovered sample by sample. Use the method auto");
  }
  const DualKalmanFilter lowest(building, 1, setup.options.sample_rate_hz);
  throw std::invalid_argument(
      "dual-kalman is unstable with its sensor on level " + tried +
      ", for every input covariance: ground motion reaches that level too late to be recovered "
      "sample by sample. Use " +
      (lowest.stable_input_variances().empty() ? "" : "a sensor on level 1, or ") +
      "the method auto");
}

std::unique_ptr<LiveEstimator> make_dual_kalman(const AxisSetup& setup) {
  return std::make_unique<LiveDualKalman>(setup);
}

AxisEstimate dual_kalman_with_hindsight(const AxisSetup& setup, const AxisRecord& record) {
  const int level = dual_kalman_level(setup);
  const std::vector<double>& measured = record[index_of(setup, level)];
  if (std::ranges::any_of(measured, [](double value) { return std::isnan(value); })) {
    AxisEstimate estimate = interpolation_with_hindsight(setup, record);
    mark_fallback(estimate, level);
    return estimate;
  }
  const ShearBuilding building = setup.current_building();
  const double rate_hz = setup.options.sample_rate_hz;
  std::vector<double> absolute_m =
      setup.options.displacement_route == DisplacementRoute::kTikhonov
          ? displacement_by_tikhonov(measured, corner_hz(building), rate_hz)
          : displacement_by_butterworth(measured, corner_hz(building), rate_hz);
  // The filter starts at rest, and would take a displacement that does not for a blow.
  const double fade_samples = 2 * building.period_s() * rate_hz;
  const double start_m = absolute_m.front();
  const double start_slope_m = absolute_m.size() > 1 ? absolute_m[1] - start_m : 0;
  for (std::size_t k = 0; k < absolute_m.size(); ++k) {
    absolute_m[k] -= start_m + start_slope_m * k * std::exp(-(k / fade_samples));
  }

  DualKalmanFilter filter(building, level, rate_hz);
  filter.set_input_variance(tune_by_l_curve(filter, absolute_m));
  const std::size_t count = measured.size();
  AxisMotion motion{.displacement_m = zero_rows(building.stories(), count),
                    .acceleration = zero_rows(building.stories() + 1, count),
                    .stretches = {{0, dual_kalman_spread(building, level)}}};
  std::vector<double> displacement(building.stories());
  std::vector<double> acceleration(building.stories() + 1);
  std::vector<double> state(filter.state().size());
  for (std::size_t k = 0; k < count; ++k) {
    // The ground acceleration at a sample is the mean of the inputs held on either side of it.
    std::ranges::copy(filter.state(), state.begin());
    if (k + 1 < count) filter.push(absolute_m[k + 1]);
    filter.model().expand(state, (state.back() + filter.input()) / 2, displacement, acceleration);
    for (int i = 0; i <= building.stories(); ++i) {
      motion.acceleration[i][k] = acceleration[i];
      if (i > 0) motion.displacement_m[i - 1][k] = displacement[i - 1];
    }
  }
  for (std::vector<double>& series : motion.acceleration) {
    series = filter_zero_phase(filter.model().valid_band, series);
  }
  motion.acceleration[level] = measured;
  AxisEstimate estimate = estimate_from_motion(setup, Method::kDualKalman, std::move(motion));
  estimate.notices.push_back(sensitivity_notice());
  return estimate;
}

}  // namespace plumbline::estimators
