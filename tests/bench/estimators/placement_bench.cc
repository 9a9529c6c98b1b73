// The time for a frame, the accuracy by height, and 25 landings in wind.

#include <benchmark/benchmark.h>

#include "estimators/placement/simulation/landing_trial.h"
#include "tests/estimators/placement/views.h"

namespace plumbline::estimators::placement {
namespace {

// The arguments are the height in centimetres, and 1 for a pad on gravel. `tracking` is as in
// flight, once the pad has been found; without it every frame is searched whole.
void frame(benchmark::State& state, bool tracking) {
  const GreyImage image =
      PadViews(state.range(1) != 0).next(static_cast<double>(state.range(0)) / 100);
  TagDetector detector;
  for ([[maybe_unused]] auto round : state) {
    const Sightings seen =
        locate(webcam(), tracking ? detector.follow(image, 1) : detector.detect(image));
    if (seen.pad(1) == nullptr) state.SkipWithError("the pad was not found");
  }
}

void accuracy(benchmark::State& state) {
  constexpr int kViews = 100;
  PadViews views;
  double squares_m2 = 0;
  int found = 0;
  for ([[maybe_unused]] auto round : state) {
    for (int view = 0; view < kViews; ++view) {
      const std::optional error_m = views.next_error_m(static_cast<double>(state.range(0)) / 100);
      found += error_m ? 1 : 0;
      squares_m2 += std::pow(error_m.value_or(0), 2);
    }
  }
  state.counters["found"] = found;
  state.counters["rmse_cm"] = 100 * std::sqrt(squares_m2 / found);
}

void landings(benchmark::State& state, const FlightOptions& options) {
  constexpr int kFlights = 25;
  auto& counters = state.counters;
  for ([[maybe_unused]] auto round : state) {
    for (int seed = 1; seed <= kFlights; ++seed) {
      const LandingTrial trial = fly_landing_trial(options, seed);
      const double error_cm = 100 * trial.offset_m.norm();
      counters["within_10_cm"] += trial.landed && error_cm <= 10 ? 1 : 0;
      counters["within_15_cm"] += trial.landed && error_cm <= 15 ? 1 : 0;
      counters["mean_cm"] += error_cm / kFlights;
      counters["worst_cm"] = std::max<double>(counters["worst_cm"], error_cm);
      counters["tracking_cm"] += 100 * trial.tally.tracking_error_m() / kFlights;
    }
  }
}

BENCHMARK_CAPTURE(frame, searching, false)
    ->ArgsProduct({{20, 140, 400}, {0, 1}})
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(frame, tracking, true)
    ->ArgsProduct({{20, 140, 400}, {0, 1}})
    ->Unit(benchmark::kMillisecond);
BENCHMARK(accuracy)->ArgsProduct({{10, 30, 140, 400, 700, 1000}})->Iterations(1);
BENCHMARK_CAPTURE(landings, usual, FlightOptions{})->Iterations(1);
BENCHMARK_CAPTURE(landings, blackout, FlightOptions{.blackout_s = 2})->Iterations(1);
BENCHMARK_CAPTURE(landings, uncompensated, FlightOptions{.delay_compensation = false})
    ->Iterations(1);

}  // namespace
}  // namespace plumbline::estimators::placement
