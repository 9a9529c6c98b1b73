// The particle filter, 10 x 200, with five channels at 100 Hz, in multiples of real time on one
// core. The baselines are its own scalar path and the same filter in NumPy, on the same steps.
// `peak_percent` shows that all three found the same drift.

#include <benchmark/benchmark.h>

#include <sstream>

#include "estimators/degradation/degrading_steps.h"
#include "estimators/degradation/particle_filter.h"
#include "estimators/degradation/particle_method.h"
#include "estimators/drift/interpolation.h"
#include "estimators/simulation/simulate.h"
#include "tests/support/process.h"

namespace plumbline::estimators {
namespace {

constexpr double kRecordS = 20;

struct Job {
  AxisSetup setup;
  AxisRecord record;
  DegradingModel model;
  std::vector<ModelStep> steps;
};

Job job_for(int stories) {
  BuildingModel building{.story_heights_m = std::vector(stories, 3.2)};
  building.axes[0].period_s = 0.3 + 0.085 * stories;
  Job job;
  job.setup.levels = {0, 1, 2 * stories / 7, 5 * stories / 7, stories};
  for (const int level : job.setup.levels) building.sensors.push_back({level});
  job.setup.building = make_shear_building(building, 0);
  job.record = simulate(building, {.pga_g = 0.35,
                                   .duration_s = kRecordS - 4,
                                   .lead_in_s = 2,
                                   .tail_s = 2,
                                   .hysteresis = Hysteresis{}})
                   .acceleration_m_per_s2;
  job.model = make_degrading_model(job.setup);
  Interpolation spans(job.setup);
  StepMaker maker(job.setup, job.model);
  std::vector<double> frame(job.record.size());
  for (std::size_t k = 0; k < job.record.front().size(); ++k) {
    for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = job.record[i][k];
    spans.push(frame);
    maker.make(frame, spans.displacement_m(), job.steps.emplace_back());
  }
  return job;
}

void report_speed(benchmark::State& state) {
  state.counters["times_real_time"] = {kRecordS, benchmark::Counter::kIsIterationInvariantRate};
}

void filter(benchmark::State& state, Arithmetic arithmetic) {
  const Job job = job_for(static_cast<int>(state.range(0)));
  for ([[maybe_unused]] auto round : state) {
    ParticleFilters filters(job.model, {.arithmetic = arithmetic});
    filters.advance(job.steps);
    std::vector<double> peaks(job.model.stories.size());
    for (const DegradingSample& sample : filters.samples()) {
      for (std::size_t i = 0; i < peaks.size(); ++i)
        peaks[i] += sample.weight * sample.peak_drift_ratio[i];
    }
    state.counters["peak_percent"] = 100 * peak_magnitude(peaks);
    state.counters["resampled_share"] = filters.resamplings_per_step();
  }
  report_speed(state);
}

// All that the method does: the steps, the filters, and an estimate each second.
void whole_method(benchmark::State& state,
                  AxisEstimate (*pass)(const AxisSetup&, const AxisRecord&)) {
  Job job = job_for(static_cast<int>(state.range(0)));
  job.setup.options.filters = ParticleSettings{}.filters;
  for ([[maybe_unused]] auto round : state) benchmark::DoNotOptimize(pass(job.setup, job.record));
  report_speed(state);
}

std::string json_list(std::span<const double> values) {
  std::ostringstream text;
  text.precision(9);
  for (std::size_t i = 0; i < values.size(); ++i) text << (i == 0 ? "[" : ",") << values[i];
  return text.str() + "]";
}

std::string json_table(const Rows& rows) {
  std::string text;
  for (const std::vector<double>& row : rows) text += (text.empty() ? "[" : ",") + json_list(row);
  return text + "]";
}

std::string json_of(const Job& job) {
  const DegradingModel& model = job.model;
  Rows stories;
  for (const DegradingModel::Story& s : model.stories) {
    stories.push_back({s.mass, s.stiffness, s.damping, s.per_height, s.slip_share});
  }
  Rows steps;
  for (const ModelStep& step : job.steps) {
    std::vector<double> row = {step.ground_acceleration, step.disturbance, step.reversion};
    for (const double wander : step.wander) row.push_back(wander);
    for (const ModelStep::Level& l : step.levels) {
      row.insert(row.end(), {l.span_m, l.span_noise_m, l.slip_m, l.acceleration, l.shear_noise,
                             l.shear_error});
    }
    steps.push_back(row);
  }
  const ParticleSettings settings;
  std::ostringstream text;
  text << R"({"filters":)" << settings.filters << R"(,"particles":)" << settings.particles
       << R"(,"constants":)"
       << json_list(std::array{model.step_s, model.mass_damping_per_s, model.slip_rate_per_s})
       << R"(,"levels":)"
       << json_list(std::vector<double>(model.levels.begin(), model.levels.end()))
       << R"(,"median":)" << json_list(model.prior_median) << R"(,"deviation":)"
       << json_list(model.prior_log_deviation) << R"(,"stories":)" << json_table(stories)
       << R"(,"steps":)" << json_table(steps) << "}";
  return text.str();
}

void baseline_numpy(benchmark::State& state) {
  const tests::ScratchFolder folder;
  const auto path = folder.write("job.json", json_of(job_for(static_cast<int>(state.range(0)))));
  for ([[maybe_unused]] auto round : state) {
    // Without the last setting, each step would map and unmap its larger temporaries.
    const tests::Finished python = tests::run(
        {"/usr/bin/env", "OMP_NUM_THREADS=1", "MALLOC_TOP_PAD_=67108864", "/usr/bin/python3",
         tests::source_root() / "tests/bench/estimators/particle_numpy.py", path});
    double seconds = 0;
    double peak = 0;
    if (!(std::istringstream(python.out) >> seconds >> peak)) {
      state.SkipWithError(python.err.c_str());
      return;
    }
    state.SetIterationTime(seconds);
    state.counters["peak_percent"] = 100 * peak;
    state.counters["times_real_time"] = kRecordS / seconds;
  }
}

BENCHMARK_CAPTURE(filter, simd, Arithmetic::kSimd)
    ->Arg(7)
    ->Arg(40)
    ->Arg(70)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(filter, baseline_scalar, Arithmetic::kScalar)
    ->Arg(7)
    ->Unit(benchmark::kMillisecond);
BENCHMARK(baseline_numpy)->Arg(7)->UseManualTime()->Iterations(1)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(whole_method, particle, particle_with_hindsight)
    ->Arg(7)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(whole_method, ekf, ekf_with_hindsight)
    ->Arg(7)
    ->Arg(40)
    ->Arg(70)
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace plumbline::estimators
