#include "estimators/degradation/particle_method.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "estimators/degradation/degrading_steps.h"
#include "estimators/degradation/degrading_summary.h"
#include "estimators/degradation/extended_kalman.h"
#include "estimators/degradation/particle_filter.h"
#include "estimators/drift/interpolation.h"

namespace plumbline::estimators {
namespace {

// Steps wait until there are this many or a result is wanted. Each filter then stays in the cache,
// and a thread has enough to do.
constexpr std::size_t kBatchSteps = 128;
// The fit is poor when the errors in shear hold as much energy as the shear itself: a building with
// no springs at all would do as well.
constexpr double kPoorFitShare = 1;
constexpr double kExcusedNoises = 5;
constexpr double kLongestLateStartS = 2;
// A sixteenth of the stiffness: far more likely the filter's failure than the building's state.
constexpr double kLongestPeriodRatio = 4;
// Stand-ins for the ground, or for all the floors, serve for this long in all.
constexpr double kLongestOutagePeriods = 0.25;

// Feeds a filter in batches and judges its health.
class FilterRun {
 public:
  FilterRun(const AxisSetup& setup, const DegradingModel& model,
            std::unique_ptr<DegradingFilter> filter)
      : model_(model), maker_(setup, model), filter_(std::move(filter)), steps_(kBatchSteps) {}

  // Keeps the mean displacement by floor from here on.
  void keep_history() { history_m_.resize(model_.stories.size()); }
  Rows take_history() { return std::move(history_m_); }

  void push(std::span<const double> acceleration, std::span<const double> displacement_m) {
    maker_.make(acceleration, displacement_m, steps_[waiting_++]);
    if (waiting_ == kBatchSteps) caught_up();
  }

  DegradingFilter& caught_up() {
    const Rows means = filter_->advance(std::span(steps_).first(waiting_));
    for (std::size_t k = 0; k < waiting_; ++k) account(steps_[k], means[k]);
    waiting_ = 0;
    return *filter_;
  }

  std::optional<Notice> fault() const {
    if (!finite_ || filter_->collapsed()) {
      return Notice{"filter_collapsed", "The filter lost track of the building."};
    }

    if (unexplained_ > kPoorFitShare * measured_) {
      return Notice{"poor_fit", "The degrading model does not explain the measured accelerations."};
    }
    return std::nullopt;
  }

 private:
  void account(const ModelStep& step, const std::vector<double>& means) {
    finite_ = finite_ && std::isfinite(dot(means, means));
    double floor_m = 0;
    for (std::size_t i = 0; i < history_m_.size(); ++i)
      history_m_[i].push_back(floor_m += means[i]);
    double shear = 0;
    double largest = 0;
    for (int s = model_.span_count() - 1; s >= 0; --s) {
      shear += model_.stories[model_.levels[s] - 1].mass * means[model_.story_count() + s];
      unexplained_ += std::pow(shear / maker_.carried_mass()[s], 2) / model_.span_count();
      largest = std::max(largest, std::abs(step.levels[s].acceleration));
    }
    // Noise that no model could explain is not held against this one.
    measured_ += largest * largest + std::pow(kExcusedNoises * step.sensor_noise, 2);
  }

  DegradingModel model_;
  StepMaker maker_;
  std::unique_ptr<DegradingFilter> filter_;
  std::vector<ModelStep> steps_;
  std::size_t waiting_ = 0;
  Rows history_m_;
  bool finite_ = true;
  double unexplained_ = 0;
  double measured_ = 0;
};

class DegradingEstimator final : public AxisEstimator {
 public:
  DegradingEstimator(const AxisSetup& setup, Method method, const DegradingModel& model,
                     std::unique_ptr<DegradingFilter> filter)
      : setup_(setup),
        method_(method),
        starting_period_s_(setup.current_building().period_s()),
        model_(model),
        standby_(setup),
        run_(setup, model, std::move(filter)) {}

  void push(std::span<const double> acceleration) override {
    standby_.push(acceleration);
    const auto out = [](double value) { return std::isnan(value); };
    if (out(acceleration.front()) || std::ranges::all_of(acceleration.subspan(1), out)) {
      outage_s_ += model_.step_s;
    } else if (!started_) {
      // Sensors that come up a little apart, before the shaking, lose the filter nothing.
      started_ = true;
      if (outage_s_ < kLongestLateStartS) outage_s_ = 0;
    }
    if (sensors_lost() && started_) return;
    // Interpolation stands in for a floor that is out.
    frame_.clear();
    for (const int level : setup_.levels) frame_.push_back(standby_.acceleration()[level]);
    run_.push(frame_, standby_.displacement_m());
  }

  // The filter works in batches, so the latest sample is known only to interpolation.
  std::span<const double> displacement_m() const override { return standby_.displacement_m(); }
  double ground_acceleration_m_per_s2() const override {
    return standby_.ground_acceleration_m_per_s2();
  }

  AxisEstimate estimate(int draws) const override {
    AxisEstimate interpolated = standby_.estimate(draws);
    DegradingFilter& filter = run_.caught_up();
    std::optional<Notice> fault = run_.fault();
    if (sensors_lost())
      fault = {"too_few_sensors", "The filter needs the ground and a floor throughout."};
    if (!fault) {
      AxisEstimate estimate = interpolated;
      estimate.method = method_;
      summarise(filter.samples(), setup_, model_, estimate);
      for (Notice& notice : filter.notices()) estimate.notices.push_back(std::move(notice));
      if (estimate.state.period_s->value < kLongestPeriodRatio * starting_period_s_)
        return estimate;
      fault = {"filter_collapsed", "The filter's stiffness fell to an implausible level."};
    }
    interpolated.method_reason =
        std::string(name_of(method_)) + " failed, and interpolation took over";
    interpolated.notices.push_back(*fault);
    return interpolated;
  }

  void reduce_effort() override { run_.caught_up().reduce_effort(); }

  // The floors' peak velocity then comes from zero-phase integration. The spans' displacement must
  // not: it would move before the shaking does, which only a building without stiffness can
  // explain.
  AxisEstimate run_whole(const AxisRecord& record) {
    AxisEstimate interpolated = interpolation_with_hindsight(setup_, record);

    run_.keep_history();
    AxisEstimate estimate = run_through(*this, setup_, record);
    if (estimate.method != method_) {
      interpolated.method_reason = estimate.method_reason;
      interpolated.notices = estimate.notices;
      distrust_unless_slight(interpolated);
      return interpolated;
    }
    estimate.history->displacement_m = run_.take_history();
    estimate.state.levels = interpolated.state.levels;
    estimate.samples.velocity_m_per_s = interpolated.samples.velocity_m_per_s;
    for (std::size_t i = 0; i < estimate.history->timeline.size(); ++i) {
      estimate.history->timeline[i].levels = interpolated.history->timeline[i].levels;
    }
    return estimate;
  }

 private:
  bool sensors_lost() const {
    return !started_ || outage_s_ > kLongestOutagePeriods * setup_.building.period_s();
  }

  AxisSetup setup_;
  Method method_;
  double starting_period_s_;
  DegradingModel model_;
  Interpolation standby_;
  mutable FilterRun run_;  // Catching up changes when the work is done, and never its result.
  std::vector<double> frame_;

  bool started_ = false;
  double outage_s_ = 0;
};

ParticleSettings particle_settings(const AxisSetup& setup) {
  ParticleSettings settings{.seed = setup.options.seed,
                            .stream = static_cast<std::uint64_t>(setup.axis),
                            .threads = setup.options.threads};
  settings.filters = setup.options.filters.value_or(settings.filters);
  settings.particles = setup.options.particles.value_or(settings.particles);
  return settings;
}

DegradingModel checked_model(const AxisSetup& setup) {
  require_ground_and_floor(setup);
  return make_degrading_model(setup);
}

std::unique_ptr<DegradingEstimator> ekf_estimator(const AxisSetup& setup) {
  const DegradingModel model = checked_model(setup);
  return std::make_unique<DegradingEstimator>(
      setup, Method::kEkf, model, std::make_unique<ExtendedKalman>(model, setup.options.seed));
}

std::unique_ptr<DegradingEstimator> particle_estimator(const AxisSetup& setup,
                                                       const ParticleSettings& settings) {
  const DegradingModel model = checked_model(setup);
  return std::make_unique<DegradingEstimator>(setup, Method::kParticle, model,
                                              std::make_unique<ParticleFilters>(model, settings));
}

}  // namespace

void require_ground_and_floor(const AxisSetup& setup) {
  if (setup.ground_measured() && setup.levels.size() >= 2) return;
  throw std::invalid_argument(std::string(name_of(setup.options.method)) +
                              " needs a sensor on the ground and one above it along " +
                              (setup.axis == 0 ? "x" : "y") + "; use the method auto");
}

std::unique_ptr<AxisEstimator> make_particle(const AxisSetup& setup) {
  return particle_estimator(setup, particle_settings(setup));
}

std::unique_ptr<AxisEstimator> make_ekf(const AxisSetup& setup) {
  return ekf_estimator(setup);
}

AxisEstimate particle_with_hindsight(const AxisSetup& setup, const AxisRecord& record) {
  ParticleSettings settings = particle_settings(setup);
  const int most_filters = setup.options.filters.value_or(4 * settings.filters);
  while (true) {
    AxisEstimate estimate = particle_estimator(setup, settings)->run_whole(record);
    const bool converged = std::ranges::count(estimate.notices, kNotConverged, &Notice::code) == 0;
    if (converged || settings.filters >= most_filters) return estimate;
    settings.filters *= 2;
  }
}

AxisEstimate ekf_with_hindsight(const AxisSetup& setup, const AxisRecord& record) {
  return ekf_estimator(setup)->run_whole(record);
}

}  // namespace plumbline::estimators
