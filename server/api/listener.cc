#include "server/api/listener.h"

#include <netdb.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <stdexcept>
#include <system_error>

#include "base/metrics.h"

namespace plumbline::server {
namespace {

constexpr int kOn = 1;

ingest::Address numeric_address(const sockaddr_storage& address) {
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{"0"};
  getnameinfo(reinterpret_cast<const sockaddr*>(&address), sizeof address, host.data(), host.size(),
              port.data(), port.size(), NI_NUMERICHOST | NI_NUMERICSERV);
  return {host.data(), std::stoi(port.data())};
}

int listen_on(const ingest::Address& address, const std::string& protocol) {
  const std::string failure = "cannot listen on " + address.text() + " (--" + protocol + "): ";
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  // The access rules take "localhost" for loopback, whatever the resolver would say.
  const std::string host = address.host == "localhost" ? "127.0.0.1" : address.host;
  if (const int error =
          getaddrinfo(host.c_str(), std::to_string(address.port).c_str(), &hints, &found)) {
    throw std::runtime_error(failure + gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  const int socket = ::socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (socket >= 0 && setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &kOn, sizeof kOn) == 0 &&
      bind(socket, found->ai_addr, found->ai_addrlen) == 0 && listen(socket, SOMAXCONN) == 0) {
    return socket;
  }
  const int error = errno;
  if (socket >= 0) close(socket);
  throw std::runtime_error(
      failure + (error == EADDRINUSE ? "the port is in use; stop what holds it, or choose another"
                                     : std::generic_category().message(error)));
}

ino_t inode_of(int descriptor) {
  struct stat status{};
  return fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

}  // namespace

Listener::Listener(const std::string& protocol, const std::string& address,
                   std::size_t max_connections)
    : max_connections_(max_connections),
      socket_(listen_on(ingest::Address::parse(address), protocol)) {
  sockaddr_storage bound{};
  socklen_t size = sizeof bound;
  getsockname(socket_, reinterpret_cast<sockaddr*>(&bound), &size);
  address_ = numeric_address(bound);
  metrics_ = add_metric_source([this, protocol](MetricSink& sink) {
    sink.counter("plumbline_api_refused_connections_total", "Connections over the limit",
                 {{"protocol", protocol}}, refusals_);
  });
}

Listener::~Listener() {
  stop();
  for (const int socket : refused_) close(socket);
  close(socket_);
}

void Listener::start(Accept accept, std::string refusal) {
  thread_ = std::thread(&Listener::run, this, std::move(accept), std::move(refusal));
}

void Listener::stop() {
  stopping_ = true;
  shutdown(socket_, SHUT_RDWR);  // Wakes accept4().
  if (thread_.joinable()) thread_.join();
}

void Listener::run(const Accept& accept, const std::string& refusal) {
  while (!stopping_) {
    sockaddr_storage peer{};
    socklen_t size = sizeof peer;
    const int socket =
        accept4(socket_, reinterpret_cast<sockaddr*>(&peer), &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0) {
      // Out of descriptors or memory, perhaps. Both can pass, so keep listening.
      if (!stopping_) std::this_thread::sleep_for(std::chrono::milliseconds(20));
    } else if (has_room()) {
      setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &kOn, sizeof kOn);
      handed_over_[socket] = inode_of(socket);
      accept(socket, numeric_address(peer).text());
    } else {
      refuse(socket, refusal);
    }
  }
}

// gRPC does not say when it closes a socket. A connection is open for as long as its descriptor
// still names the same inode.
bool Listener::has_room() {
  if (handed_over_.size() < max_connections_) return true;
  std::erase_if(handed_over_, [](const auto& open) { return inode_of(open.first) != open.second; });
  return handed_over_.size() < max_connections_;
}

// Closing a socket with unread input resets it, and the client may then never see the refusal. So
// the latest few stay half open.
void Listener::refuse(int socket, const std::string& refusal) {
  constexpr std::size_t kHalfOpen = 32;
  ++refusals_;
  send(socket, refusal.data(), refusal.size(), MSG_NOSIGNAL);
  shutdown(socket, SHUT_WR);
  refused_.push_back(socket);
  if (refused_.size() > kHalfOpen) {
    close(refused_.front());
    refused_.pop_front();
  }
}

}  // namespace plumbline::server
