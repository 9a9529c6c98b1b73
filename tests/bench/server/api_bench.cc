// What the API adds to a packet's way in: a request of 12 channels by 20 samples and its response,
// on loopback, against the same bytes over bare TCP. CPU time is the client's and the server's.

#include <benchmark/benchmark.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <future>
#include <thread>

#include "plumbline/v1/ingest_service.pb.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "server/api/front_door.h"
#include "server/api/listener.h"
#include "server/cli/client.h"
#include "tests/support/files.h"
#include "tests/support/http.h"

namespace plumbline::server {
namespace {

constexpr const char* kStreamSamples = "plumbline.v1.IngestService.StreamSamples";
constexpr const char* kListEvents = "plumbline.v1.MonitorService.ListEvents";

v1::StreamSamplesRequest packet() {
  v1::StreamSamplesRequest request;
  request.set_building("hotel");
  for (int channel = 0; channel < 12; ++channel) {
    v1::SampleBlock& block = *request.add_blocks();
    block.set_channel("L" + std::to_string(channel));
    block.set_sample_rate_hz(200);
    for (int i = 0; i < 20; ++i) block.add_values(0.01 * i);
  }
  return request;
}

void time_round_trips(benchmark::State& state, const std::function<void()>& round_trip) {
  std::vector<double> times_us;
  while (state.KeepRunning()) {
    const auto start = std::chrono::steady_clock::now();
    round_trip();
    times_us.push_back(
        std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start)
            .count());
  }
  std::ranges::sort(times_us);
  state.counters["median_us"] = times_us[times_us.size() / 2];
  state.counters["p99_us"] = times_us[times_us.size() * 99 / 100];
}

void bare_tcp(benchmark::State& state) {
  const std::string bytes = packet().SerializeAsString();
  std::jthread answerer;
  Listener listener("http", "127.0.0.1:0", 1);
  listener.start(
      [&](int socket, const std::string&) {
        answerer = std::jthread([socket, buffer = bytes]() mutable {
          pollfd entry{.fd = socket, .events = POLLIN};
          while (poll(&entry, 1, -1) == 1 && read(socket, buffer.data(), buffer.size()) > 0 &&
                 write(socket, "\n", 1) == 1) {
          }
          close(socket);
        });
      },
      "");
  tests::RawConnection connection(listener.address().text());
  time_round_trips(state, [&] {
    connection.write(bytes);
    connection.read_through("\n");
  });
}

// The arguments are the open streams, which take turns, and the calls stuck in a handler meanwhile.
void grpc_ingest(benchmark::State& state) {
  std::promise<void> release;
  Api api;
  api.add_stream<v1::StreamSamplesRequest>({kStreamSamples, Role::kIngest, ""},
                                           [](const Caller&, const auto&, const auto& outlet) {
                                             outlet->send(v1::StreamSamplesResponse());
                                           });
  api.add_unary<v1::ListEventsRequest>(
      {kListEvents, Role::kRead, ""},
      [released = release.get_future().share()](const Caller&, const auto&) {
        released.wait();
        return v1::ListEventsResponse();
      });
  const tests::ScratchFolder folder;
  const FrontDoor door(api, {.grpc_address = "127.0.0.1:0", .http_address = "127.0.0.1:0"},
                       folder.path(), {});
  const Client client({.address = door.grpc_address()});
  std::vector<std::unique_ptr<ClientStream>> streams(state.range(0));
  for (auto& stream : streams) stream = client.open(kStreamSamples);
  std::vector<std::unique_ptr<ClientStream>> stuck(state.range(1));
  for (auto& call : stuck) (call = client.open(kListEvents))->write(v1::ListEventsRequest());

  const v1::StreamSamplesRequest request = packet();
  v1::StreamSamplesResponse response;
  std::size_t turn = 0;
  time_round_trips(state, [&] {
    ClientStream& stream = *streams[turn++ % streams.size()];
    if (!stream.write(request) || !stream.read(response)) state.SkipWithError("the stream ended");
  });
  release.set_value();
}

BENCHMARK(bare_tcp)->MeasureProcessCPUTime()->Iterations(20'000)->Unit(benchmark::kMicrosecond);
BENCHMARK(grpc_ingest)
    ->ArgNames({"streams", "stuck"})
    ->Args({1, 0})
    ->Args({1000, 0})
    ->Args({1000, 200})
    ->MeasureProcessCPUTime()
    ->Iterations(20'000)
    ->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace plumbline::server
