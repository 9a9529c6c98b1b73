#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace plumbline::tests {

// A TCP connection to "127.0.0.1:PORT", for saying exactly these bytes.
class RawConnection {
 public:
  explicit RawConnection(const std::string& address);
  ~RawConnection();
  RawConnection(const RawConnection&) = delete;
  RawConnection& operator=(const RawConnection&) = delete;

  void write(std::string_view bytes) const;
  // The unread bytes up to the end of `mark`; without it, up to the end of the connection.
  std::string read_through(std::string_view mark = {});

 private:
  int socket_;
  std::string unread_;
};

struct HttpReply {
  int status = 0;
  std::string head;
  std::string body;
};

// One request on a connection of its own: `request` is "GET /healthz", a header "Name: value". Of
// server-sent events, which never end, only the head is read.
HttpReply http(const std::string& address, const std::string& request,
               const std::vector<std::string>& headers = {}, const std::string& body = "");

inline constexpr const char* kJsonHeader = "Content-Type: application/json";

}  // namespace plumbline::tests
