#include "tests/support/link.h"

#include <sys/socket.h>

#include <atomic>
#include <stdexcept>

namespace plumbline::tests {

class Link::Connection {
 public:
  Connection(std::unique_ptr<Peer> client, std::unique_ptr<Peer> server)
      : client_(std::move(client)), server_(std::move(server)) {}
  ~Connection() { end(); }

  std::atomic<bool> muted = false;

 private:
  void carry(const Peer& from, Peer& to) {
    for (std::string bytes; !(bytes = from.receive()).empty();) {
      if (!muted) to.send(bytes);
    }
    if (!muted) end();
  }

  void end() const {
    client_->hang_up();
    server_->hang_up();
  }

  const std::unique_ptr<Peer> client_;
  const std::unique_ptr<Peer> server_;
  std::jthread requests_{[this] { carry(*client_, *server_); }};
  std::jthread answers_{[this] { carry(*server_, *client_); }};
};

Link::Link(std::string destination)
    : destination_(std::move(destination)),
      thread_([this](const std::stop_token& stop) { admit(stop); }) {}

Link::~Link() {
  thread_.request_stop();
  entrance_.stop();
}

void Link::cut() {
  const std::scoped_lock lock(mutex_);
  connections_.clear();
}

void Link::mute() {
  const std::scoped_lock lock(mutex_);
  for (Connection& connection : connections_) connection.muted = true;
}

void Link::admit(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    try {
      std::unique_ptr<Peer> client = entrance_.accept();
      std::unique_ptr<Peer> server = Peer::connect(SOCK_STREAM, "127.0.0.1", destination_);
      const std::scoped_lock lock(mutex_);
      connections_.emplace_back(std::move(client), std::move(server));
    } catch (const std::runtime_error&) {
      continue;  // Nobody came, or the destination is down and the client finds the link closed.
    }
  }
}

}  // namespace plumbline::tests
