#include "tests/support/webhook_receiver.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cctype>
#include <cerrno>
#include <optional>
#include <sstream>
#include <system_error>

namespace plumbline::tests {
namespace {

// Removes the first request from `buffer`, once all of it is there.
std::optional<WebhookRequest> take_request(std::string& buffer) {
  const std::size_t head_size = buffer.find("\r\n\r\n");
  if (head_size == std::string::npos) return std::nullopt;
  WebhookRequest request;
  std::istringstream head(buffer.substr(0, head_size + 2));
  std::string line;
  head >> line >> request.target;
  std::getline(head, line);
  for (std::string name; std::getline(head, name, ':') && std::getline(head, line);) {
    for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
    line.pop_back();
    request.headers[name] = line.erase(0, line.find_first_not_of(' '));
  }
  const auto length = request.headers.find("content-length");
  const std::size_t body_size = length == request.headers.end() ? 0 : std::stoul(length->second);
  if (buffer.size() < head_size + 4 + body_size) return std::nullopt;
  request.body = buffer.substr(head_size + 4, body_size);
  buffer.erase(0, head_size + 4 + body_size);
  return request;
}

}  // namespace

WebhookReceiver::WebhookReceiver(int port)
    : listener_(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  const int on = 1;
  setsockopt(listener_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  sockaddr_in address{.sin_family = AF_INET,
                      .sin_port = htons(static_cast<std::uint16_t>(port)),
                      .sin_addr = {htonl(INADDR_LOOPBACK)}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (bind(listener_, generic, size) != 0 || listen(listener_, SOMAXCONN) != 0 ||
      getsockname(listener_, generic, &size) != 0) {
    const int error = errno;
    close(listener_);
    throw std::system_error(error, std::generic_category(), "webhook receiver");
  }
  port_ = ntohs(address.sin_port);
  thread_ = std::thread([this] { serve(); });
}

WebhookReceiver::~WebhookReceiver() {
  stopping_ = true;
  shutdown(listener_, SHUT_RDWR);  // Ends the thread's poll.
  thread_.join();
  close(listener_);
}

std::string WebhookReceiver::url() const {
  return "http://127.0.0.1:" + std::to_string(port_) + "/hook";
}

std::vector<WebhookRequest> WebhookReceiver::requests() const {
  const std::scoped_lock lock(mutex_);
  return requests_;
}

std::vector<std::string> WebhookReceiver::accepted() const {
  std::vector<std::string> bodies;
  for (const WebhookRequest& request : requests()) {
    if (request.status / 100 == 2) bodies.push_back(request.body);
  }
  return bodies;
}

std::size_t WebhookReceiver::count() const {
  const std::scoped_lock lock(mutex_);
  return requests_.size();
}

void WebhookReceiver::serve() {
  std::map<int, std::string> connections;
  while (!stopping_) {
    std::vector<pollfd> watched = {{.fd = listener_, .events = POLLIN}};
    for (const auto& entry : connections) watched.push_back({.fd = entry.first, .events = POLLIN});
    poll(watched.data(), watched.size(), -1);
    for (const pollfd& ready : watched) {
      if (ready.fd == listener_ || ready.revents == 0) continue;
      if (read_from(ready.fd, connections[ready.fd])) continue;
      close(ready.fd);
      connections.erase(ready.fd);
    }
    for (int next = 0; (next = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC)) >= 0;) {
      connections[next];
    }
  }
  for (const auto& entry : connections) close(entry.first);
}

bool WebhookReceiver::read_from(int connection, std::string& buffer) {
  std::array<char, 16384> bytes;
  const ssize_t count = read(connection, bytes.data(), bytes.size());
  if (count <= 0) return false;
  buffer.append(bytes.data(), static_cast<std::size_t>(count));
  while (std::optional<WebhookRequest> request = take_request(buffer)) {
    request->status = status_;
    request->arrival = std::chrono::steady_clock::now();
    {
      const std::scoped_lock lock(mutex_);
      requests_.push_back(*request);
    }
    if (request->status == kNoAnswer) continue;
    const std::string answer =
        "HTTP/1.1 " + std::to_string(request->status) + " Answer\r\nContent-Length: 0\r\n\r\n";
    send(connection, answer.data(), answer.size(), MSG_NOSIGNAL);
  }
  return true;
}

}  // namespace plumbline::tests
