#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <future>
#include <thread>

#include "base/wall_clock.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "server/cli/client.h"
#include "tests/bench/server/load/bare_receiver.h"
#include "tests/bench/server/load/modes.h"
#include "tests/bench/server/load/served_city.h"

namespace plumbline::bench {
namespace {

// Returns how many buildings are NORMAL once all are, or at the deadline.
int await_normal(const ServedCity& served, Clock::time_point deadline) {
  const server::Client client({.address = served.server->grpc()});
  v1::ListBuildingsRequest request;
  request.set_brief(true);
  while (true) {
    v1::ListBuildingsResponse response;
    client.call("plumbline.v1.MonitorService.ListBuildings", request, response);
    const auto normal =
        std::ranges::count(response.states(), v1::VERDICT_NORMAL, &v1::BuildingState::verdict);
    if (normal == served.city.buildings() || Clock::now() > deadline) return normal;
    std::this_thread::sleep_for(std::chrono::seconds(1));
  }
}

}  // namespace

void measure_restart(int buildings) {
  // This gives a start the most to read: it is just short of each building's third commit.
  constexpr std::size_t kPacketsBefore = 179;
  constexpr std::chrono::seconds kLongestRecovery(180);
  constexpr double kFlatOutSecondsForEach = 0.03;  // So that the last samples are about current.
  City city({.buildings = buildings, .length_s = kPacketsBefore + kLongestRecovery.count() + 10});
  fmt::print("{} buildings over gRPC\nbare: {:.2f} s from a start until each packet is answered\n",
             buildings, measure_bare_start_s(city));
  ServedCity served(city, kPacketsBefore - kFlatOutSecondsForEach * buildings);
  GrpcSender& sender = *served.grpc;
  for (std::size_t packet = 0; packet < kPacketsBefore; ++packet) {
    std::this_thread::sleep_for(
        std::chrono::nanoseconds(city.packet(0, packet)[0].start_ns - wall_clock_ns()));
    for (int i = 0; i < buildings; ++i) sender.send(i, packet);
    sender.await_acknowledgements(buildings);
  }
  sender.await_acknowledgements();

  const std::size_t alerts_before = served.webhook.count();  // About old samples.
  const Clock::time_point killed = Clock::now();
  served.server->stop(SIGKILL);
  served.server->start();
  const double listening_s = seconds(Clock::now() - killed);
  sender.connect();
  for (int i = 0; i < buildings; ++i) sender.send(i, kPacketsBefore);
  sender.await_acknowledgements();
  fmt::print(
      "after the kill: listening in {:.2f} s, a new packet of each judged and stored in {:.2f} s\n",
      listening_s, seconds(Clock::now() - killed));

  auto normal = std::async(std::launch::async,
                           [&] { return await_normal(served, killed + kLongestRecovery); });
  const std::size_t next =
      Schedule::from_now(city, kPacketsBefore + 1).play(sender, kPacketsBefore + 1, [&](auto) {
        return normal.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
      });
  fmt::print("{} NORMAL again in {:.0f} s; {} alerts; {} late samples; peak memory {:.0f} MB\n",
             normal.get(), seconds(Clock::now() - killed), served.webhook.count() - alerts_before,
             sender.late_samples(), peak_memory_mb(served.server->id()));
  served.count_archived(next);
}

}  // namespace plumbline::bench
