#include "tests/support/http.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <stdexcept>
#include <utility>

namespace plumbline::tests {

RawConnection::RawConnection(const std::string& address)
    : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  const timeval limit{.tv_sec = 120};  // Only ends a test that has already failed.
  setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
  const sockaddr_in target{.sin_family = AF_INET,
                           .sin_port = htons(std::stoi(address.substr(address.rfind(':') + 1))),
                           .sin_addr = {htonl(INADDR_LOOPBACK)}};
  if (connect(socket_, reinterpret_cast<const sockaddr*>(&target), sizeof target) != 0) {
    close(socket_);
    throw std::runtime_error("cannot connect to " + address);
  }
}

RawConnection::~RawConnection() {
  close(socket_);
}

void RawConnection::write(std::string_view bytes) const {
  send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

std::string RawConnection::read_through(std::string_view mark) {
  std::array<char, 1 << 16> piece{};
  while (mark.empty() || unread_.find(mark) == std::string::npos) {
    const ssize_t count = recv(socket_, piece.data(), piece.size(), 0);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0 && errno == EAGAIN) throw std::runtime_error("the server fell silent");
    if (count <= 0) return std::exchange(unread_, "");
    unread_.append(piece.data(), count);
  }
  std::string text = unread_.substr(0, unread_.find(mark) + mark.size());
  unread_.erase(0, text.size());
  return text;
}

HttpReply http(const std::string& address, const std::string& request,
               const std::vector<std::string>& headers, const std::string& body) {
  // Version 1.0 has no chunks, and closes the connection after the body.
  std::string text = request + " HTTP/1.0\r\n";
  for (const std::string& header : headers) text += header + "\r\n";
  if (text.find("\nHost:") == std::string::npos) text += "Host: " + address + "\r\n";
  RawConnection connection(address);
  connection.write(text + "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body);

  HttpReply reply{.head = connection.read_through("\r\n\r\n")};
  if (reply.head.starts_with("HTTP/")) reply.status = std::stoi(reply.head.substr(9));
  if (reply.head.find("text/event-stream") == std::string::npos) {
    reply.body = connection.read_through();
  }
  return reply;
}

}  // namespace plumbline::tests
