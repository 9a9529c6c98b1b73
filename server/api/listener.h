#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <thread>

#include "ingest/sources/address.h"

namespace plumbline::server {

// A TCP port with a limit on its open connections. gRPC's own listener has no such limit, and
// without one a crowd of clients could take the file descriptors that the archive needs.
class Listener {
 public:
  // Takes over a non-blocking socket, and closes it in its own time.
  using Accept = std::function<void(int socket, const std::string& peer)>;

  // Throws std::runtime_error when the port cannot be had. `protocol` is "grpc" or "http".
  Listener(const std::string& protocol, const std::string& address, std::size_t max_connections);
  ~Listener();

  // A connection over the limit is sent `refusal` and closed.
  void start(Accept accept, std::string refusal);
  void stop();
  const ingest::Address& address() const { return address_; }
  int socket() const { return socket_; }

 private:
  void run(const Accept& accept, const std::string& refusal);
  bool has_room();
  void refuse(int socket, const std::string& refusal);

  ingest::Address address_;
  std::size_t max_connections_;
  int socket_ = -1;
  std::map<int, ino_t> handed_over_;
  std::deque<int> refused_;
  std::atomic<std::uint64_t> refusals_ = 0;
  std::atomic<bool> stopping_ = false;
  std::shared_ptr<void> metrics_;
  std::thread thread_;
};

}  // namespace plumbline::server
