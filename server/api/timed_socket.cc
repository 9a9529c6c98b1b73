#include "server/api/timed_socket.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "base/text_file.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kPieceBytes = 16 << 10;  // A TLS record.

}  // namespace

TlsContext load_tls_context(const ApiSettings& settings) {
  if (!settings.uses_tls()) return nullptr;
  // For their clear errors, where a file is missing or forbidden.
  read_bytes(settings.tls_certificate);
  read_bytes(settings.tls_key);

  TlsContext context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  if (!context) throw std::runtime_error("cannot set up TLS");
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(context.get(), settings.tls_certificate.c_str()) != 1) {
    throw std::invalid_argument(settings.tls_certificate.string() +
                                " holds no usable certificate in PEM form");
  }
  if (SSL_CTX_use_PrivateKey_file(context.get(), settings.tls_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1) {
    throw std::invalid_argument(settings.tls_key.string() + " must hold the private key of " +
                                settings.tls_certificate.string() +
                                ", in PEM form and without a passphrase");
  }
  return context;
}

TimedSocket::TimedSocket(int socket, std::chrono::milliseconds stall)
    : socket_(socket), stall_(stall) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

bool TimedSocket::wait_for(short events, Deadline deadline) const {
  while (true) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
    pollfd entry{.fd = socket_, .events = events};
    const int ready = poll(&entry, 1, std::max(0, static_cast<int>(left.count())));
    if (ready >= 0 || errno != EINTR) return ready > 0;
  }
}

// After an operation that moved nothing. False at the deadline.
bool TimedSocket::wait_to_retry(long result, short events, Deadline deadline) const {
  if (tls_) {
    const int error = SSL_get_error(tls_.get(), static_cast<int>(result));
    if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE) throw ConnectionLost();
    events = error == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
  } else if (result == 0 || (errno != EAGAIN && errno != EINTR)) {
    throw ConnectionLost();
  }
  return Clock::now() < deadline && wait_for(events, deadline);
}

bool TimedSocket::start_tls(const TlsContext& context) {
  const Deadline deadline = Clock::now() + stall_;
  char first = 0;
  if (!wait_for(POLLIN, deadline) || recv(socket_, &first, 1, MSG_PEEK) != 1)
    throw ConnectionLost();
  if (first != SSL3_RT_HANDSHAKE) return false;
  ERR_clear_error();
  tls_.reset(SSL_new(context.get()), SSL_free);
  if (!tls_ || SSL_set_fd(tls_.get(), socket_) != 1) throw ConnectionLost();
  for (int result = SSL_accept(tls_.get()); result != 1; result = SSL_accept(tls_.get())) {
    if (!wait_to_retry(result, POLLIN, deadline)) throw ConnectionLost();
  }
  return true;
}

bool TimedSocket::read(std::string& bytes, Deadline deadline) {
  std::array<char, kPieceBytes> piece{};
  while (true) {
    const long count = tls_ ? SSL_read(tls_.get(), piece.data(), kPieceBytes)
                            : recv(socket_, piece.data(), kPieceBytes, 0);
    if (count > 0) {
      bytes.append(piece.data(), count);
      return true;
    }
    if (!wait_to_retry(count, POLLIN, deadline)) return false;
  }
}

void TimedSocket::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const int size = static_cast<int>(std::min(bytes.size(), kPieceBytes));
    const long count = tls_ ? SSL_write(tls_.get(), bytes.data(), size)
                            : send(socket_, bytes.data(), bytes.size(), 0);
    if (count > 0) {
      bytes.remove_prefix(count);
    } else if (!wait_to_retry(count, POLLOUT, Clock::now() + stall_)) {
      throw ConnectionLost();
    }
  }
}

bool TimedSocket::peer_has_left() const {
  return wait_for(POLLRDHUP, Clock::now());
}

void TimedSocket::say_goodbye() {
  if (tls_) SSL_shutdown(tls_.get());
  shutdown(socket_, SHUT_WR);
  const Deadline deadline = Clock::now() + std::chrono::seconds(2);
  std::array<char, kPieceBytes> piece{};
  while (Clock::now() < deadline && wait_for(POLLIN, deadline) &&
         recv(socket_, piece.data(), kPieceBytes, 0) > 0) {
  }
}

}  // namespace plumbline::server
