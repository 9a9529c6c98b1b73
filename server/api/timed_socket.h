#pragma once

#include <chrono>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

#include "server/api/api_settings.h"

struct ssl_ctx_st;
struct ssl_st;

namespace plumbline::server {

using TlsContext = std::shared_ptr<ssl_ctx_st>;

// Null without a certificate. Throws std::invalid_argument, naming the file at fault.
TlsContext load_tls_context(const ApiSettings& settings);

class ConnectionLost : public std::runtime_error {
 public:
  ConnectionLost() : std::runtime_error("the connection is lost") {}
};

// Blocking reads and writes with time limits, plain or through TLS, on a non-blocking socket that
// it does not own. It belongs to one thread, in which it blocks SIGPIPE.
class TimedSocket {
 public:
  using Deadline = std::chrono::steady_clock::time_point;

  TimedSocket(int socket, std::chrono::milliseconds stall);

  // False, with nothing read, when the client speaks something other than TLS.
  bool start_tls(const TlsContext& context);
  // Appends some bytes, or returns false at the deadline.
  bool read(std::string& bytes, Deadline deadline);
  // Gives up on a client that takes nothing for the stall time.
  void write(std::string_view bytes);
  bool peer_has_left() const;
  // Ends our side, and discards the client's for a moment: closing with unread input would reset
  // the connection, and the client might lose our last response.
  void say_goodbye();

 private:
  bool wait_for(short events, Deadline deadline) const;
  bool wait_to_retry(long result, short events, Deadline deadline) const;

  int socket_;
  std::chrono::milliseconds stall_;
  std::shared_ptr<ssl_st> tls_;
};

}  // namespace plumbline::server
