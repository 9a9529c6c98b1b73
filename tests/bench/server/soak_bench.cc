// One building's fast path through many days of sample time: soak_bench [DAYS]. The sensors have
// noise and offsets that wander daily. The same small earthquake comes each day, so numerical creep
// would show as a change in its drift, against the first day as the baseline.

#include <fmt/core.h>
#include <sys/resource.h>

#include <cmath>
#include <numbers>

#include "server/assess/fast_path.h"
#include "server/assess/record_analysis.h"
#include "server/assess/verdict.h"
#include "server/simulation/simulated_record.h"
#include "tests/support/server.h"

namespace plumbline::server {
namespace {

struct Tally : FastPathObserver {
  void on_estimate(const v1::Event& event, const estimators::BuildingEstimate&,
                   std::span<const double>) override {
    worst = worse(worst, event.assessment().verdict());
  }
  void on_event_end(const v1::Event& event) override {
    ++events;
    drift_ratio = event.assessment().governing().peak_drift_ratio().value();
  }

  int events = 0;
  double drift_ratio = 0;
  v1::Verdict worst = v1::VERDICT_NORMAL;
};

void soak(int days) {
  constexpr int kMinutesInADay = 1440;
  constexpr double kOffsetSwingMPerS2 = 0.005;
  const auto building = std::make_shared<const BuildingFile>(
      parse_building_file(tests::example_building(), "hotel.toml"));
  const auto minute_of = [&](std::uint64_t seed, double pga_g) {
    return simulate_record(*building, {.seed = seed, .pga_g = pga_g, .tail_s = 30}).blocks;
  };
  const auto earthquake = minute_of(1, 0.03);
  std::vector<std::vector<ingest::SampleBlock>> quiet;
  for (std::uint64_t seed = 2; seed < 99; ++seed) quiet.push_back(minute_of(seed, 0));

  Tally tally;
  FastPath path(building, {}, tally);
  for (std::int64_t minute = 0; minute < days * kMinutesInADay; ++minute) {
    auto blocks = minute % kMinutesInADay == 600 ? earthquake : quiet[minute % quiet.size()];
    const auto offset_at = [](std::int64_t at) {
      return kOffsetSwingMPerS2 * std::sin(2 * std::numbers::pi * at / kMinutesInADay);
    };
    const double step = (offset_at(minute + 1) - offset_at(minute)) / blocks[0].values.size();
    for (ingest::SampleBlock& block : blocks) {
      block.start_ns = (29'000'000 + minute) * 60 * kSecondNs;
      double offset = 0.1 + offset_at(minute);
      for (double& value : block.values) value += offset += step;
    }
    for_each_packet(blocks, 2 * kSecondNs, [&](const auto& packet) {
      path.push(packet);
      return true;
    });
    if ((minute + 1) % kMinutesInADay != 0) continue;
    std::uint64_t faults = 0;
    for (const auto& channel : path.conditioner().health()) faults += channel.faults.size();
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    fmt::print("day {}: {} events, worst verdict {}, {} faults, drift {:.6f}%, peak memory {} kB\n",
               (minute + 1) / kMinutesInADay, tally.events, verdict_word(tally.worst), faults,
               100 * tally.drift_ratio, usage.ru_maxrss);
    std::fflush(stdout);
  }
}

}  // namespace
}  // namespace plumbline::server

int main(int count, char** arguments) {
  plumbline::server::soak(count > 1 ? std::stoi(arguments[1]) : 30);
}
