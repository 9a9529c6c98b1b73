#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "server/api/http_request.h"
#include "server/api/timed_socket.h"

namespace plumbline::server {

// HTTP/1.1 on one socket, a request at a time. Everything may throw ConnectionLost.
class HttpConnection {
 public:
  HttpConnection(TimedSocket& socket, const ApiLimits& limits);
  ~HttpConnection();

  // These throw HttpError for a request that is malformed, too large or too slow. The body is
  // apart, so that a caller without access never gets to send one.
  HttpRequest read_head();
  std::string read_body();

  void respond(int status, const HttpHeaders& headers, std::string_view body);
  // A response of unknown length. Without end(), the client sees that it was cut short.
  void begin(const HttpHeaders& headers);
  void write(std::string_view piece);
  void end();

  bool has_begun() const { return begun_; }
  // Whether another request may follow the response that was just sent.
  bool is_reusable() const { return reusable_; }

 private:
  struct Parser;
  void parse_until(bool whole_message);
  std::string head(int status, const HttpHeaders& headers, std::optional<std::size_t> length);

  TimedSocket& socket_;
  const ApiLimits limits_;
  std::unique_ptr<Parser> parser_;
  std::string unparsed_;
  bool begun_ = false;
  bool chunked_ = false;
  bool reusable_ = false;
};

}  // namespace plumbline::server
