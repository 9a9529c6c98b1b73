#include "ingest/sources/network.h"

#include <netdb.h>
#include <netinet/tcp.h>

#include <array>
#include <boost/asio/connect.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/ssl/context.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "base/thread_priority.h"
#include "ingest/sources/ip_address.h"

namespace plumbline::ingest {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using asio::ip::udp;
using Error = boost::system::error_code;
// One handler type, so that each of Asio's operations is compiled once.
using Completion = std::function<void(const Error&, std::size_t)>;

constexpr std::size_t kReadBytes = 16 << 10;

std::string text_of(const asio::ip::address& address) {
  const std::string text = address.to_string();
  return canonical_address(text.substr(0, text.find('%'))).value_or(text);
}

// A TCP connection, with TLS or without. Its pending operations keep it alive.
class Stream : public std::enable_shared_from_this<Stream> {
 public:
  Stream(tcp::socket socket, StreamHandlers handlers)
      : socket_(std::move(socket)), handlers_(std::move(handlers)) {}

  void require_tls(asio::ssl::context& context, const std::string& host) {
    SSL* ssl = tls_.emplace(socket_, context).native_handle();
    if (canonical_address(host)) {
      X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), host.c_str());
    } else {
      SSL_set1_host(ssl, host.c_str());
      SSL_set_tlsext_host_name(ssl, host.c_str());
    }
  }

  void connect(const std::vector<tcp::endpoint>& endpoints) {
    asio::async_connect(socket_, endpoints,
                        [self = shared_from_this()](const Error& error, const tcp::endpoint&) {
                          if (self->ended_by(error)) return;
                          self->tls_ ? self->shake_hands() : self->open();
                        });
  }

  void open() {
    // The kernel finds a peer that lost power within a minute, and so frees its connection.
    constexpr int kIdleS = 20;
    constexpr int kProbeIntervalS = 4;
    const auto enable = [&](int level, int option, int value) {
      ::setsockopt(socket_.native_handle(), level, option, &value, sizeof value);
    };
    enable(SOL_SOCKET, SO_KEEPALIVE, 1);
    enable(IPPROTO_TCP, TCP_KEEPIDLE, kIdleS);
    enable(IPPROTO_TCP, TCP_KEEPINTVL, kProbeIntervalS);
    enable(IPPROTO_TCP, TCP_NODELAY, 1);
    ::fcntl(socket_.native_handle(), F_SETFD, FD_CLOEXEC);
    if (handlers_.opened) handlers_.opened();
    read();
  }

  void send(std::string_view bytes) {
    waiting_ += bytes;
    if (sending_.empty()) write();
  }

  void close() {
    ended_ = true;
    Error ignored;
    ignored = socket_.close(ignored);
  }

  void end(const std::string& reason) {
    if (ended_) return;
    close();
    handlers_.closed(reason);
  }

 private:
  bool ended_by(const Error& error) {
    if (error == asio::error::eof || error == asio::ssl::error::stream_truncated) {
      end("the other end closed the connection");
    } else if (error) {
      end(error.message());
    }
    return ended_;
  }

  void shake_hands() {
    tls_->async_handshake(asio::ssl::stream_base::client, [self = shared_from_this()](Error error) {
      if (const long check = SSL_get_verify_result(self->tls_->native_handle());
          check != X509_V_OK) {
        self->end(std::string("its certificate is not trusted: ") +
                  X509_verify_cert_error_string(check));
      } else if (error) {
        self->end("TLS failed: " + error.message());
      }
      if (!self->ended_) self->open();
    });
  }

  void read() {
    if (ended_) return;
    Completion done = [self = shared_from_this()](const Error& error, std::size_t count) {
      if (self->ended_by(error)) return;
      self->handlers_.received({self->buffer_.data(), count});
      self->read();
    };
    tls_ ? tls_->async_read_some(asio::buffer(buffer_), std::move(done))
         : socket_.async_read_some(asio::buffer(buffer_), std::move(done));
  }

  void write() {
    sending_ += std::exchange(waiting_, {});
    if (ended_ || sending_.empty()) return;
    Completion done = [self = shared_from_this()](const Error& error, std::size_t count) {
      if (self->ended_by(error)) return;
      self->sending_.erase(0, count);
      self->write();
    };
    const auto bytes = asio::buffer(std::as_const(sending_));
    tls_ ? tls_->async_write_some(bytes, std::move(done))
         : socket_.async_write_some(bytes, std::move(done));
  }

  tcp::socket socket_;
  std::optional<asio::ssl::stream<tcp::socket&>> tls_;
  StreamHandlers handlers_;
  std::array<char, kReadBytes> buffer_{};
  std::string sending_;
  std::string waiting_;
  bool ended_ = false;
};

// Lets a thread that may outlive the loop hand work to it.
struct Mailbox {
  std::mutex mutex;
  asio::io_context* context = nullptr;
};

struct Lookup {
  std::vector<tcp::endpoint> endpoints;
  std::string failure;
};

Lookup look_up(const std::string& host, std::uint16_t port) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = ::getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found)) {
    return {.failure = std::string("its name was not found: ") + ::gai_strerror(error)};
  }
  Lookup lookup;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
    std::memcpy(lookup.endpoints.emplace_back().data(), entry->ai_addr, entry->ai_addrlen);
  }
  ::freeaddrinfo(found);
  return lookup;
}

class TcpDialer : public Dialer {
 public:
  TcpDialer(std::shared_ptr<Mailbox> mailbox, DialTarget target, asio::ssl::context* tls)
      : mailbox_(std::move(mailbox)), target_(std::move(target)), tls_(tls) {
    if (canonical_address(target_.host)) endpoints_ = look_up(target_.host, target_.port).endpoints;
  }

  void dial(StreamHandlers handlers) override {
    hang_up();
    stream_ = std::make_shared<Stream>(tcp::socket(*mailbox_->context), std::move(handlers));
    if (tls_ != nullptr) stream_->require_tls(*tls_, target_.host);
    // The last addresses are used at once, since name servers fail in earthquakes too.
    awaiting_addresses_ = endpoints_.empty();
    if (!awaiting_addresses_) connect();
    if (!canonical_address(target_.host) && !looking_up_) start_lookup();
  }

  void send(std::string_view bytes) override {
    if (stream_) stream_->send(bytes);
  }

  void hang_up() override {
    if (stream_) std::exchange(stream_, nullptr)->close();
  }

 private:
  void connect() {
    // Each attempt starts with another address, in case one of them uses up the whole deadline.
    std::vector<tcp::endpoint> order = endpoints_;
    std::ranges::rotate(order, order.begin() + attempts_++ % order.size());
    stream_->connect(order);
  }

  // Not Asio's resolver: one slow name would hold up every other server, and shutting down.
  void start_lookup() {
    looking_up_ = true;
    std::thread([this, mailbox = mailbox_, host = target_.host, port = target_.port] {
      const Lookup lookup = look_up(host, port);
      const std::scoped_lock lock(mailbox->mutex);
      if (mailbox->context)
        asio::post(*mailbox->context, [this, lookup] { finish_lookup(lookup); });
    }).detach();
  }

  void finish_lookup(const Lookup& lookup) {
    looking_up_ = false;
    if (!lookup.endpoints.empty()) endpoints_ = lookup.endpoints;
    if (!stream_ || !std::exchange(awaiting_addresses_, false)) return;
    endpoints_.empty() ? std::shared_ptr(stream_)->end(lookup.failure) : connect();
  }

  std::shared_ptr<Mailbox> mailbox_;
  DialTarget target_;
  asio::ssl::context* tls_;
  std::vector<tcp::endpoint> endpoints_;
  std::shared_ptr<Stream> stream_;
  std::size_t attempts_ = 0;
  bool looking_up_ = false;
  bool awaiting_addresses_ = false;
};

class SteadyTimer : public Timer {
 public:
  explicit SteadyTimer(asio::io_context& context) : timer_(context) {}

  void set(std::chrono::steady_clock::time_point when, std::function<void()> action) override {
    timer_.expires_at(when);
    // A wait that has just expired cannot be cancelled any more, hence the count.
    timer_.async_wait(
        [this, setting = ++settings_, action = std::move(action)](const Error& error) {
          if (!error && setting == settings_) action();
        });
  }

 private:
  asio::steady_timer timer_;
  std::uint64_t settings_ = 0;
};

struct TcpListener {
  TcpListener(asio::io_context& context, Network::Accept on_accept)
      : socket(context), retry(context), accept(std::move(on_accept)) {}

  void run() {
    socket.async_accept(sender, [this](const Error& error, tcp::socket peer) {
      if (error) {  // Such as too many open files, which trying again at once would not cure.
        const auto later = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
        return retry.set(later, [this] { run(); });
      }
      if (std::optional<StreamHandlers> handlers = accept(text_of(sender.address()))) {
        std::make_shared<Stream>(std::move(peer), std::move(*handlers))->open();
      }
      run();
    });
  }

  tcp::acceptor socket;
  SteadyTimer retry;
  Network::Accept accept;
  tcp::endpoint sender;
};

struct UdpListener {
  UdpListener(asio::io_context& context, Network::Datagram on_datagram)
      : socket(context), received(std::move(on_datagram)) {}

  void run() {
    socket.async_receive_from(asio::buffer(buffer), sender, [this](Error error, std::size_t count) {
      if (!error) received(text_of(sender.address()), {buffer.data(), count});
      run();
    });
  }

  udp::socket socket;
  Network::Datagram received;
  udp::endpoint sender;
  std::array<char, kReadBytes> buffer{};
};

template <typename Socket>
std::uint16_t bind_to(Socket& socket, const std::string& host, std::uint16_t port) {
  try {
    const typename Socket::endpoint_type endpoint(asio::ip::make_address(host), port);
    socket.open(endpoint.protocol());
    ::fcntl(socket.native_handle(), F_SETFD, FD_CLOEXEC);
    if (endpoint.address().is_v6()) socket.set_option(asio::ip::v6_only(false));
    if constexpr (std::is_same_v<Socket, tcp::acceptor>) {
      socket.set_option(asio::socket_base::reuse_address(true));
      socket.bind(endpoint);
      socket.listen();
    } else {
      constexpr int kQueueBytes = 4 << 20;  // Nothing sends a lost datagram again.
      socket.set_option(asio::socket_base::receive_buffer_size(kQueueBytes));
      socket.bind(endpoint);
    }
    return socket.local_endpoint().port();
  } catch (const boost::system::system_error& error) {
    throw std::runtime_error("cannot listen on " + host_and_port(host, port) + ": " +
                             error.code().message());
  }
}

asio::ssl::context verifying_context(const std::filesystem::path& ca_file) {
  asio::ssl::context context(asio::ssl::context::tls_client);
  SSL_CTX_set_min_proto_version(context.native_handle(), TLS1_2_VERSION);
  context.set_verify_mode(asio::ssl::verify_peer);
  try {
    ca_file.empty() ? context.set_default_verify_paths() : context.load_verify_file(ca_file);
  } catch (const boost::system::system_error&) {
    throw std::runtime_error("cannot read PEM certificates from " + ca_file.string());
  }
  return context;
}

}  // namespace

struct Network::Loop {
  std::map<std::filesystem::path, asio::ssl::context> authorities;
  asio::io_context context{1};
  std::shared_ptr<Mailbox> mailbox = std::make_shared<Mailbox>();
  std::vector<std::unique_ptr<TcpListener>> tcp_listeners;
  std::vector<std::unique_ptr<UdpListener>> udp_listeners;
  std::thread thread;
};

Network::Network() : loop_(std::make_unique<Loop>()) {
  loop_->mailbox->context = &loop_->context;
}

Network::~Network() {
  stop();
  const std::scoped_lock lock(loop_->mailbox->mutex);
  loop_->mailbox->context = nullptr;
}

std::unique_ptr<Dialer> Network::make_dialer(const DialTarget& target) {
  auto& known = loop_->authorities;
  if (target.tls && !known.contains(target.ca_file)) {
    known.emplace(target.ca_file, verifying_context(target.ca_file));
  }
  return std::make_unique<TcpDialer>(loop_->mailbox, target,
                                     target.tls ? &known.at(target.ca_file) : nullptr);
}

std::unique_ptr<Timer> Network::make_timer() {
  return std::make_unique<SteadyTimer>(loop_->context);
}

std::uint16_t Network::listen_tcp(const std::string& host, std::uint16_t port, Accept accept) {
  auto listener = std::make_unique<TcpListener>(loop_->context, std::move(accept));
  port = bind_to(listener->socket, host, port);
  loop_->tcp_listeners.emplace_back(std::move(listener))->run();
  return port;
}

std::uint16_t Network::listen_udp(const std::string& host, std::uint16_t port, Datagram received) {
  auto listener = std::make_unique<UdpListener>(loop_->context, std::move(received));
  port = bind_to(listener->socket, host, port);
  loop_->udp_listeners.emplace_back(std::move(listener))->run();
  return port;
}

void Network::post(std::function<void()> action) {
  asio::post(loop_->context, std::move(action));
}

void Network::start() {
  loop_->thread = std::thread([&context = loop_->context] {
    set_thread_priority("sources", Priority::kRelay);
    const auto keep_running = asio::make_work_guard(context);
    context.run();
  });
}

void Network::stop() {
  loop_->context.stop();
  if (loop_->thread.joinable()) loop_->thread.join();
}

}  // namespace plumbline::ingest
