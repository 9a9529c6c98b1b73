// As much of HTTP/2 (RFC 9113) as one gRPC stream on a connection needs.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <array>
#include <system_error>

#include "base/byte_order.h"
#include "ingest/sources/address.h"
#include "plumbline/v1/ingest_service.pb.h"
#include "server/api/routes/block_message.h"
#include "tests/bench/server/load/sender.h"

namespace plumbline::bench {
namespace {

enum FrameType : std::uint8_t {
  kData = 0,
  kHeaders = 1,
  kReset = 3,
  kSettings = 4,
  kPing = 6,
  kGoAway = 7,
  kWindowUpdate = 8,
};
constexpr std::uint8_t kEndStream = 1, kAcknowledgement = 1, kEndHeaders = 4;
constexpr std::uint32_t kStreamId = 1;
constexpr std::uint16_t kInitialWindowSetting = 4;
constexpr std::int64_t kFirstWindowBytes = 65'535;
constexpr std::size_t kFrameHeadBytes = 9;
constexpr std::size_t kMessageHeadBytes = 5;

std::string big_endian(std::uint32_t number) {
  const std::uint32_t swapped = htonl(number);
  return {reinterpret_cast<const char*>(&swapped), sizeof swapped};
}

std::uint32_t number_at(std::string_view bytes, std::size_t at) {
  return load_number<std::uint32_t>(&bytes[at], std::endian::big);
}

// Literals that are not indexed (RFC 7541, 6.2.2).
std::string request_headers() {
  std::string block;
  for (const auto& [name, value] : {std::pair<std::string, std::string>(":method", "POST"),
                                    {":scheme", "http"},
                                    {":path", "/plumbline.v1.IngestService/StreamSamples"},
                                    {":authority", "localhost"},
                                    {"content-type", "application/grpc"},
                                    {"te", "trailers"}}) {
    block.append(1, '\0').append(1, static_cast<char>(name.size())).append(name);
    block.append(1, static_cast<char>(value.size())).append(value);
  }
  return block;
}

}  // namespace

class GrpcSender::Stream {
 public:
  explicit Stream(const ingest::Address& address) {
    constexpr std::uint32_t kOwnWindowBytes = 1 << 30;  // More than a run's responses.
    const sockaddr_in to = {AF_INET, htons(address.port), {inet_addr(address.host.c_str())}};
    const int on = 1;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (::connect(socket, reinterpret_cast<const sockaddr*>(&to), sizeof to) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot connect");
    }
    frames_ = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
    add_frame(kSettings, 0, 0,
              big_endian(kInitialWindowSetting).substr(2) + big_endian(kOwnWindowBytes));
    add_frame(kWindowUpdate, 0, 0, big_endian(kOwnWindowBytes));
    add_frame(kHeaders, kEndHeaders, kStreamId, request_headers());
    write();
  }
  ~Stream() { close(socket); }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  // Messages that are joined are merged.
  void send(std::string_view first, std::string_view second) {
    requests_.append(1, '\0').append(big_endian(first.size() + second.size()));
    requests_.append(first).append(second);
    write();
  }

  void read(const std::function<void(std::string_view)>& take_response) {
    std::array<char, 4096> bytes;
    const ssize_t count = recv(socket, bytes.data(), bytes.size(), 0);
    if (count <= 0) throw std::runtime_error("the server closed a connection");
    unread_.append(bytes.data(), count);
    while (unread_.size() >= kFrameHeadBytes) {
      const std::size_t length = number_at(unread_, 0) >> 8;
      if (unread_.size() < kFrameHeadBytes + length) break;
      take_frame(unread_[3], unread_[4], number_at(unread_, 5),
                 std::string_view(unread_).substr(kFrameHeadBytes, length));
      unread_.erase(0, kFrameHeadBytes + length);
    }
    while (responses_.size() >= kMessageHeadBytes) {
      const std::size_t length = number_at(responses_, 1);
      if (responses_.size() < kMessageHeadBytes + length) break;
      take_response(std::string_view(responses_).substr(kMessageHeadBytes, length));
      responses_.erase(0, kMessageHeadBytes + length);
    }
    write();
  }

  const int socket = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);

 private:
  void add_frame(FrameType type, std::uint8_t flags, std::uint32_t stream, std::string_view body) {
    frames_.append(big_endian(body.size() << 8 | type)).append(1, static_cast<char>(flags));
    frames_.append(big_endian(stream)).append(body);
  }

  void take_frame(std::uint8_t type, std::uint8_t flags, std::uint32_t stream,
                  std::string_view body) {
    constexpr std::size_t kSettingBytes = 6;
    if (type == kReset || type == kGoAway || (type == kHeaders && (flags & kEndStream) != 0)) {
      throw std::runtime_error("the server ended a stream");
    }
    if (type == kData) responses_ += body;
    if (type == kWindowUpdate) (stream == 0 ? connection_window_ : window_) += number_at(body, 0);
    if ((flags & kAcknowledgement) != 0) return;
    if (type == kPing) add_frame(kPing, kAcknowledgement, 0, body);
    if (type != kSettings) return;
    for (std::size_t at = 0; at < body.size(); at += kSettingBytes) {
      if (number_at(body, at) >> 16 != kInitialWindowSetting) continue;
      const std::int64_t initial = number_at(body, at + 2);
      window_ += initial - std::exchange(initial_window_, initial);
    }
    add_frame(kSettings, kAcknowledgement, 0, {});
  }

  // What the server's windows have no room for waits for its next frame.
  void write() {
    constexpr std::int64_t kLargestFrameBytes = 16'384;
    while (true) {
      const std::int64_t size =
          std::min({std::ssize(requests_), kLargestFrameBytes, window_, connection_window_});
      if (size <= 0) break;
      add_frame(kData, 0, kStreamId, std::string_view(requests_).substr(0, size));
      requests_.erase(0, size);
      window_ -= size;
      connection_window_ -= size;
    }
    if (frames_.empty()) return;
    if (::send(socket, frames_.data(), frames_.size(), MSG_NOSIGNAL) != std::ssize(frames_)) {
      throw std::system_error(errno, std::generic_category(), "cannot send");
    }
    frames_.clear();
  }

  std::string requests_;
  std::string frames_;
  std::string unread_;
  std::string responses_;
  std::int64_t initial_window_ = kFirstWindowBytes;
  std::int64_t window_ = kFirstWindowBytes;
  std::int64_t connection_window_ = kFirstWindowBytes;
};

std::string GrpcSender::encode(const Packet& packet) {
  v1::StreamSamplesRequest request;
  for (const ingest::SampleBlock& block : packet) *request.add_blocks() = server::to_message(block);
  return request.SerializeAsString();
}

GrpcSender::GrpcSender(const City& city, std::string address)
    : city_(city), address_(std::move(address)), poller_(epoll_create1(EPOLL_CLOEXEC)) {
  for (int record = 0; record < City::kRecords; ++record) {
    std::vector<std::string>& packets = encoded_.emplace_back();
    for (std::size_t i = 0; i < city.packets(); ++i) {
      packets.push_back(encode(city.packet(record, i)));
    }
  }
}

GrpcSender::~GrpcSender() {
  close(poller_);
}

void GrpcSender::connect() {
  streams_.clear();
  unanswered_ = 0;
  for (int i = 0; i < city_.buildings(); ++i) {
    streams_.push_back(std::make_unique<Stream>(ingest::Address::parse(address_)));
    epoll_event interest = {.events = EPOLLIN, .data = {.ptr = streams_.back().get()}};
    epoll_ctl(poller_, EPOLL_CTL_ADD, streams_.back()->socket, &interest);
  }
}

void GrpcSender::send_request(int building, std::string_view blocks, bool end_of_record) {
  v1::StreamSamplesRequest head;
  head.set_building(City::id(building));
  head.set_end_of_record(end_of_record);
  streams_[building]->send(head.SerializeAsString(), blocks);
  ++unanswered_;
}

void GrpcSender::send(int building, std::size_t packet) {
  send_request(building, encoded_[City::record_of(building)].at(packet), false);
}

void GrpcSender::end_record(int building) {
  send_request(building, {}, true);
}

void GrpcSender::listen(std::chrono::milliseconds limit) {
  const auto take_response = [this](std::string_view bytes) {
    v1::StreamSamplesResponse response;
    response.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
    if (!response.stored() || !response.rejections().empty()) {
      throw std::runtime_error("samples were refused: " + response.ShortDebugString());
    }
    late_samples_ += response.late_samples();
    --unanswered_;
  };
  std::array<epoll_event, 128> ready;
  const int count = epoll_wait(poller_, ready.data(), ready.size(), limit.count());
  for (int i = 0; i < count; ++i) static_cast<Stream*>(ready[i].data.ptr)->read(take_response);
}

void GrpcSender::await_acknowledgements(std::size_t most_unanswered) {
  while (unanswered_ > most_unanswered) listen(std::chrono::seconds(1));
}

}  // namespace plumbline::bench
