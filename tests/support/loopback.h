#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct ssl_st;

// The other end of a source's sockets, played by the test itself with blocking calls.
namespace plumbline::tests {

class Peer {
 public:
  explicit Peer(int descriptor);
  ~Peer();
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;

  // From the loopback address `from` to 127.0.0.1, at the port in `address`.
  static std::unique_ptr<Peer> connect(int type, const std::string& from,
                                       const std::string& address);

  bool accept_tls(const std::filesystem::path& certificate, const std::filesystem::path& key);
  // Without its CR LF. Nothing once the client has hung up.
  std::optional<std::string> line();
  // Whatever has come, without TLS. Empty once the other end has hung up.
  std::string receive() const;
  void send(std::string_view bytes);
  // Ends the connection, and with it another thread's wait.
  void hang_up() const;

 private:
  int descriptor_;
  ssl_st* tls_ = nullptr;
};

class LoopbackServer {
 public:
  LoopbackServer();
  ~LoopbackServer();
  LoopbackServer(const LoopbackServer&) = delete;
  LoopbackServer& operator=(const LoopbackServer&) = delete;

  std::uint16_t port() const { return port_; }
  std::unique_ptr<Peer> accept() const;
  // Makes accept() throw, also in another thread.
  void stop() const;

 private:
  int descriptor_;
  std::uint16_t port_ = 0;
};

}  // namespace plumbline::tests
