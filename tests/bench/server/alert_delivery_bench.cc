// 200 buildings alert at once: the delay from report() to the arrival at a webhook on loopback.

#include <benchmark/benchmark.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <ctime>
#include <thread>

#include "plumbline/v1/alert.pb.h"
#include "server/alerts/alert_centre.h"
#include "tests/support/files.h"
#include "tests/support/webhook_receiver.h"

namespace plumbline {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kBuildings = 200;

void await(const tests::WebhookReceiver& receiver, std::size_t count,
           std::chrono::microseconds pause) {
  do {
    std::this_thread::sleep_for(pause);
  } while (receiver.count() < count);
}

// Each round starts cold, without connections, as after years of quiet. With `in_turn`, the
// baseline, each alert is synced and delivered before the next.
void burst(benchmark::State& state, bool in_turn, bool with_hung_route) {
  spdlog::set_level(spdlog::level::off);
  std::vector<double> delays_ms;
  double cpu_ms = 0;  // Of all threads, the receiver's included, until the last alert has arrived.
  for ([[maybe_unused]] auto round : state) {
    const tests::ScratchFolder folder;
    const tests::WebhookReceiver receiver;
    auto hung = std::make_unique<tests::WebhookReceiver>();
    hung->answer_with(tests::WebhookReceiver::kNoAnswer);
    server::AlertSettings settings;
    if (with_hung_route) server::add_webhook(settings, hung->url());
    server::add_webhook(settings, receiver.url());
    server::AlertCentre centre(folder.path(), settings, nullptr);
    centre.sync();

    v1::Alert finding;
    finding.set_kind(v1::ALERT_KIND_DRIFT);
    finding.set_severity(v1::SEVERITY_CRITICAL);
    finding.mutable_drift()->set_story(1);
    finding.mutable_drift()->mutable_peak_drift_ratio()->set_value(0.012);
    const std::clock_t cpu_start = std::clock();
    const Clock::time_point start = Clock::now();
    for (std::size_t building = 0; building < kBuildings; ++building) {
      finding.set_building("building-" + std::to_string(building));
      finding.set_id(finding.building() + "-drift");
      centre.report(finding);
      if (!in_turn) continue;
      centre.sync();
      await(receiver, building + 1, std::chrono::microseconds(1));
    }
    await(receiver, kBuildings, std::chrono::milliseconds(5));
    cpu_ms += 1e3 * static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;
    for (const tests::WebhookRequest& request : receiver.requests()) {
      delays_ms.push_back(
          std::chrono::duration<double, std::milli>(request.arrival - start).count());
    }
    hung.reset();
  }
  std::ranges::sort(delays_ms);
  state.counters["burst_cpu_ms"] = {cpu_ms, benchmark::Counter::kAvgIterations};
  state.counters["median_ms"] = delays_ms[delays_ms.size() / 2];
  state.counters["p99_ms"] = delays_ms[delays_ms.size() * 99 / 100];
}

BENCHMARK_CAPTURE(burst, at_once, false, false)
    ->Iterations(20)
    ->MeasureProcessCPUTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(burst, beside_a_hung_route, false, true)
    ->Iterations(20)
    ->MeasureProcessCPUTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(burst, baseline_in_turn, true, false)
    ->Iterations(5)
    ->MeasureProcessCPUTime()
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace plumbline
