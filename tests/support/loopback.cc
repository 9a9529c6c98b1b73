#include "tests/support/loopback.h"

#include <arpa/inet.h>
#include <openssl/ssl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <stdexcept>

namespace plumbline::tests {
namespace {

void require(bool good, const char* what) {
  if (!good) throw std::runtime_error(std::string("the test could not ") + what);
}

// The limit only ends a test that has already failed.
void limit_waiting(int descriptor) {
  const timeval limit{.tv_sec = 60};
  ::setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
}

sockaddr_in endpoint(const std::string& host, int port) {
  return {AF_INET, htons(port), {::inet_addr(host.c_str())}};
}

int bound_socket(int type, const std::string& host) {
  const int descriptor = ::socket(AF_INET, type | SOCK_CLOEXEC, 0);
  const sockaddr_in own = endpoint(host, 0);
  require(::bind(descriptor, reinterpret_cast<const sockaddr*>(&own), sizeof own) == 0, "bind");
  return descriptor;
}

}  // namespace

Peer::Peer(int descriptor) : descriptor_(descriptor) {
  std::signal(SIGPIPE, SIG_IGN);
  limit_waiting(descriptor_);
}

Peer::~Peer() {
  SSL_free(tls_);
  ::close(descriptor_);
}

std::unique_ptr<Peer> Peer::connect(int type, const std::string& from, const std::string& address) {
  auto peer = std::make_unique<Peer>(bound_socket(type, from));
  const sockaddr_in to = endpoint("127.0.0.1", std::stoi(address.substr(address.rfind(':') + 1)));
  require(::connect(peer->descriptor_, reinterpret_cast<const sockaddr*>(&to), sizeof to) == 0,
          "connect");
  return peer;
}

bool Peer::accept_tls(const std::filesystem::path& certificate, const std::filesystem::path& key) {
  SSL_CTX* context = SSL_CTX_new(TLS_server_method());
  SSL_CTX_use_certificate_file(context, certificate.c_str(), SSL_FILETYPE_PEM);
  SSL_CTX_use_PrivateKey_file(context, key.c_str(), SSL_FILETYPE_PEM);
  tls_ = SSL_new(context);
  SSL_CTX_free(context);
  SSL_set_fd(tls_, descriptor_);
  return SSL_accept(tls_) == 1;
}

std::optional<std::string> Peer::line() {
  std::string text;
  for (char letter = 0; !text.ends_with("\r\n"); text += letter) {
    errno = 0;
    if ((tls_ ? SSL_read(tls_, &letter, 1) : ::read(descriptor_, &letter, 1)) == 1) continue;
    require(errno != EAGAIN, "hear from the client");
    return std::nullopt;
  }
  return text.substr(0, text.size() - 2);
}

std::string Peer::receive() const {
  std::string bytes(16'384, '\0');
  ssize_t count = 0;
  do {
    count = ::read(descriptor_, bytes.data(), bytes.size());
  } while (count < 0 && (errno == EAGAIN || errno == EINTR));
  bytes.resize(std::max<ssize_t>(count, 0));
  return bytes;
}

void Peer::hang_up() const {
  ::shutdown(descriptor_, SHUT_RDWR);
}

void Peer::send(std::string_view bytes) {
  if (tls_) {
    SSL_write(tls_, bytes.data(), static_cast<int>(bytes.size()));
  } else {
    ::send(descriptor_, bytes.data(), bytes.size(), 0);
  }
}

LoopbackServer::LoopbackServer() : descriptor_(bound_socket(SOCK_STREAM, "127.0.0.1")) {
  limit_waiting(descriptor_);
  sockaddr_in own{};
  socklen_t size = sizeof own;
  ::getsockname(descriptor_, reinterpret_cast<sockaddr*>(&own), &size);
  port_ = ntohs(own.sin_port);
  require(::listen(descriptor_, 16) == 0, "listen");
}

LoopbackServer::~LoopbackServer() {
  ::close(descriptor_);
}

void LoopbackServer::stop() const {
  ::shutdown(descriptor_, SHUT_RDWR);
}

std::unique_ptr<Peer> LoopbackServer::accept() const {
  const int descriptor = ::accept4(descriptor_, nullptr, nullptr, SOCK_CLOEXEC);
  require(descriptor >= 0, "accept a client");
  return std::make_unique<Peer>(descriptor);
}

}  // namespace plumbline::tests
