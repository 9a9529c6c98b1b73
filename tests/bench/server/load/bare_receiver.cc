#include "tests/bench/server/load/bare_receiver.h"

#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <sys/socket.h>

#include <atomic>
#include <deque>
#include <thread>

#include "ingest/sources/seedlink_frames.h"
#include "plumbline/v1/ingest_service.pb.h"
#include "server/api/grpc_bytes.h"
#include "server/api/routes/block_message.h"
#include "tests/bench/server/load/sender.h"
#include "tests/support/loopback.h"

namespace plumbline::bench {
namespace {

// Told of each packet's last block.
using Decoded = std::function<void(int building, const ingest::SampleBlock& block)>;

class BareGrpcServer {
 public:
  BareGrpcServer(int streams, Decoded decoded) : decoded_(std::move(decoded)) {
    grpc::ServerBuilder builder;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_);
    builder.RegisterAsyncGenericService(&service_);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    for (int i = 0; i < streams; ++i) {
      Call& call = calls_.emplace_back();
      service_.RequestCall(&call.context, &call.stream, queue_.get(), queue_.get(), &call);
    }
    thread_ = std::thread([this] { serve(); });
  }
  ~BareGrpcServer() {
    server_->Shutdown(std::chrono::system_clock::now());
    queue_->Shutdown();
    thread_.join();
  }

  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

 private:
  struct Call {
    grpc::GenericServerContext context;
    grpc::GenericServerAsyncReaderWriter stream{&context};
    grpc::ByteBuffer incoming;
    bool is_reading = false;
  };

  void serve() {
    v1::StreamSamplesRequest request;
    v1::StreamSamplesResponse response;
    response.set_stored(true);
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) {
      if (!ok) continue;
      Call& call = *static_cast<Call*>(tag);
      call.is_reading = !call.is_reading;
      if (call.is_reading) {
        call.stream.Read(&call.incoming, &call);
        continue;
      }
      grpc::Slice keeper;
      const std::string_view bytes = server::flatten(call.incoming, keeper);
      request.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
      Packet packet;
      for (const auto& block : request.blocks()) packet.push_back(server::from_message(block));
      decoded_(City::number_of(request.building()), packet.back());
      call.stream.Write(server::to_buffer(response.SerializeAsString()), &call);
    }
  }

  const Decoded decoded_;
  int port_ = 0;
  grpc::AsyncGenericService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::deque<Call> calls_;
  std::thread thread_;
};

void receive_seedlink(std::uint16_t port, const Decoded& decoded) {
  const auto peer = tests::Peer::connect(SOCK_STREAM, "127.0.0.1", ":" + std::to_string(port));
  peer->send("END\r\n");
  ingest::SeedLinkReader reader;
  std::size_t records = 0;
  for (std::string bytes = peer->receive(); !bytes.empty(); bytes = peer->receive()) {
    reader.feed(bytes);
    for (auto frame = reader.next_frame(); frame.kind == ingest::SeedLinkFrame::Kind::kData;
         frame = reader.next_frame()) {
      const ingest::SampleBlock& block = frame.record.block;
      if (++records % City::kChannels != 0) continue;
      decoded(City::number_of(block.channel.substr(block.channel.find('.') + 1)), block);
    }
  }
}

// Of this program, less the calling thread, which is the generator.
double receiver_cpu_s() {
  return cpu_s(CLOCK_PROCESS_CPUTIME_ID) - cpu_s(CLOCK_THREAD_CPUTIME_ID);
}

}  // namespace

BareCost measure_bare_cost(const City& city) {
  // The first second opens the streams, and does not count.
  const std::size_t first = city.packet_at(City::kShakingFromS + 1);
  const std::size_t end = city.packet_at(City::kShakingFromS + 4);
  std::vector<std::tuple<int, std::size_t, Clock::time_point>> arrivals;
  const Decoded decoded = [&](int building, const ingest::SampleBlock& block) {
    arrivals.emplace_back(building, city.packet_at(to_seconds(block.start_ns - city.start_ns())),
                          Clock::now());
  };
  BareCost cost;
  std::optional<Schedule> schedule;
  const auto play = [&](Sender& sender) {
    sender.connect();
    const std::size_t opening = city.packet_at(City::kShakingFromS);
    schedule.emplace(Schedule::from_now(city, opening));
    schedule->play(sender, opening, [&](std::size_t packet) { return packet == first; });
    const double before_s = receiver_cpu_s();
    schedule->play(sender, first, [&](std::size_t packet) { return packet == end; });
    cost.cores =
        (receiver_cpu_s() - before_s) / seconds(schedule->due(0, end) - schedule->due(0, first));
  };
  if (city.has_seed_names()) {
    std::jthread receiver;
    SeedLinkSender sender;
    sender.encode(city);
    receiver = std::jthread([&, port = sender.port()] { receive_seedlink(port, decoded); });
    play(sender);
  } else {
    const BareGrpcServer receiver(city.buildings(), decoded);
    GrpcSender sender(city, receiver.address());
    play(sender);
    sender.await_acknowledgements();
  }
  for (const auto& [building, packet, time] : arrivals) {
    if (packet >= first) cost.delays.add(time - schedule->due(building, packet));
  }
  return cost;
}

double measure_bare_start_s(const City& city) {
  const Clock::time_point start = Clock::now();
  const BareGrpcServer receiver(city.buildings(), [](int, const ingest::SampleBlock&) {});
  const double start_s = seconds(Clock::now() - start);
  GrpcSender sender(city, receiver.address());
  const Clock::time_point encoded = Clock::now();
  sender.connect();
  for (int i = 0; i < city.buildings(); ++i) sender.send(i, 0);
  sender.await_acknowledgements();
  return start_s + seconds(Clock::now() - encoded);
}

}  // namespace plumbline::bench
