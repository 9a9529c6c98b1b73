#pragma once

#include <list>
#include <mutex>
#include <string>
#include <thread>

#include "tests/support/loopback.h"

namespace plumbline::tests {

// A network link that a test can cut: it carries TCP connections to a port on loopback.
class Link {
 public:
  explicit Link(std::string destination);
  ~Link();
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;

  std::string address() const { return "127.0.0.1:" + std::to_string(entrance_.port()); }

  // Both of these concern the connections that stand now. Later ones work.
  // Ends them.
  void cut();
  // Loses all that they carry from now on, and tells neither end, as a pulled cable does.
  void mute();

 private:
  class Connection;
  void admit(const std::stop_token& stop);

  const std::string destination_;
  const LoopbackServer entrance_;
  std::mutex mutex_;
  std::list<Connection> connections_;
  std::jthread thread_;
};

}  // namespace plumbline::tests
