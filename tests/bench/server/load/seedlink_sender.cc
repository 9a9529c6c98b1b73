#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <array>
#include <system_error>

#include "ingest/miniseed/encode.h"
#include "ingest/miniseed/layout.h"
#include "tests/bench/server/load/sender.h"
#include "tests/support/seedlink_packets.h"

namespace plumbline::bench {
namespace {

constexpr std::size_t kHeadBytes = 8;

void require(bool good, const char* what) {
  if (!good) throw std::system_error(errno, std::generic_category(), what);
}

}  // namespace

struct SeedLinkSender::Link {
  void write(std::string_view bytes) const {
    require(::send(client, bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes),
            "cannot send to the SeedLink client");
  }

  int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  int client = -1;
  sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
};

SeedLinkSender::SeedLinkSender() : link_(std::make_unique<Link>()) {
  auto* address = reinterpret_cast<sockaddr*>(&link_->address);
  socklen_t size = sizeof link_->address;
  require(bind(link_->listener, address, size) == 0 && ::listen(link_->listener, 1) == 0 &&
              getsockname(link_->listener, address, &size) == 0,
          "cannot listen");
}

SeedLinkSender::~SeedLinkSender() {
  close(link_->client);
  close(link_->listener);
}

std::uint16_t SeedLinkSender::port() const {
  return ntohs(link_->address.sin_port);
}

void SeedLinkSender::encode(const City& city) {
  encoded_.assign(City::kRecords, {});
  for (int record = 0; record < City::kRecords; ++record) {
    unsigned sequence = 0;
    for (std::size_t i = 0; i < city.packets(); ++i) {
      const std::string records = ingest::encode_miniseed(city.packet(record, i));
      std::string& bytes = encoded_[record].emplace_back();
      for (std::size_t at = 0; at < records.size(); at += ingest::kEncodedRecordBytes) {
        bytes +=
            tests::seedlink3_packet(++sequence, records.substr(at, ingest::kEncodedRecordBytes));
      }
    }
  }
}

// Agrees to every request. It has no catalogue, and sends nothing again.
void SeedLinkSender::connect() {
  close(link_->client);
  link_->client = accept4(link_->listener, nullptr, nullptr, SOCK_CLOEXEC);
  const int on = 1;
  setsockopt(link_->client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  for (std::string unread; true;) {
    std::array<char, 4096> bytes;
    const ssize_t count = read(link_->client, bytes.data(), bytes.size());
    if (count <= 0) return connect();  // It had waited too long to be accepted.
    unread.append(bytes.data(), count);
    for (std::size_t end = 0; (end = unread.find("\r\n")) != std::string::npos;
         unread.erase(0, end + 2)) {
      if (unread.starts_with("END")) return;
      link_->write(unread.starts_with("HELLO")  ? "SeedLink v3.1 (load_bench)\r\nCity\r\n"
                   : unread.starts_with("INFO") ? "ERROR\r\n"
                                                : "OK\r\n");
    }
  }
}

void SeedLinkSender::send(int building, std::size_t packet) {
  const std::string station = fmt::format("{:5}", City::station(building));
  std::string& bytes = encoded_[City::record_of(building)].at(packet);
  for (std::size_t at = kHeadBytes; at < bytes.size();
       at += kHeadBytes + ingest::kEncodedRecordBytes) {
    station.copy(&bytes[at + ingest::miniseed::v2::kStation], station.size());
  }
  link_->write(bytes);
}

}  // namespace plumbline::bench
