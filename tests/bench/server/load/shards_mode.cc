#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <latch>

#include "plumbline/v1/ingest_service.pb.h"
#include "server/api/routes/block_message.h"
#include "server/runtime/priority_pool.h"
#include "tests/bench/server/load/fast_path_only.h"
#include "tests/bench/server/load/modes.h"
#include "tests/bench/server/load/sender.h"

namespace plumbline::bench {
namespace {

using Encoded = std::vector<std::vector<std::string>>;  // By record and packet.
using Take = std::function<void(int building, Packet packet)>;

Packet decode(const std::string& bytes) {
  v1::StreamSamplesRequest request;
  request.ParseFromString(bytes);
  Packet packet;
  for (const auto& block : request.blocks()) packet.push_back(server::from_message(block));
  return packet;
}

// As in the server, a building has one packet in each turn and then queues again.
double packets_per_s(const City& city, const Encoded& encoded, int shards, const Take& take) {
  std::latch done(city.buildings());
  std::function<void(int, std::size_t)> turn;
  server::PriorityPool pool("shard", shards, Priority::kFastPath, server::Cores::kOneEach);
  turn = [&](int building, std::size_t packet) {
    if (packet == city.packets()) return done.count_down();
    take(building, decode(encoded[City::record_of(building)][packet]));
    pool.post(0, [&turn, building, packet] { turn(building, packet + 1); });
  };
  const Clock::time_point began = Clock::now();
  for (int i = 0; i < city.buildings(); ++i) pool.post(0, [&turn, i] { turn(i, 0); });
  done.wait();
  return static_cast<double>(city.packets()) * city.buildings() / seconds(Clock::now() - began);
}

double fast_path_per_s(const City& city, const Encoded& encoded, int shards) {
  std::deque<FastPathOnly> buildings;
  for (int i = 0; i < city.buildings(); ++i) buildings.emplace_back(city, i);
  return packets_per_s(city, encoded, shards, [&](int building, Packet packet) {
    buildings[building].take(std::move(packet));
  });
}

// One shard and two take turns, so that a change in the machine's speed touches both alike.
void compare(const char* name, const std::function<double(int shards)>& throughput) {
  constexpr int kRounds = 3;
  std::array<std::array<double, kRounds>, 2> rates{};
  for (int round = 0; round < kRounds; ++round) {
    for (int shards = 1; shards <= 2; ++shards) rates[shards - 1][round] = throughput(shards);
  }
  for (auto& rounds : rates) std::ranges::sort(rounds);
  const double one = rates[0][kRounds / 2];
  const double two = rates[1][kRounds / 2];
  fmt::print("{}: {:.0f} packets/s on one shard, {:.0f} on two: {:.2f} times (medians of {})\n",
             name, one, two, two / one, kRounds);
}

}  // namespace

void measure_shards(int buildings) {
  const City city({.buildings = buildings, .shaking = true, .length_s = City::kShakingToS});
  Encoded encoded(City::kRecords);
  for (int record = 0; record < City::kRecords; ++record) {
    for (std::size_t i = 0; i < city.packets(); ++i) {
      encoded[record].push_back(GrpcSender::encode(city.packet(record, i)));
    }
  }
  compare("bare decoding", [&](int shards) {
    return packets_per_s(city, encoded, shards, [](int, const Packet&) {});
  });
  compare("decoding and fast path",
          [&](int shards) { return fast_path_per_s(city, encoded, shards); });
}

}  // namespace plumbline::bench
