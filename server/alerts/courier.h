#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "server/alerts/transport.h"

namespace plumbline::server {

// One attempt to send something. Both functions run on the courier's thread.
struct Errand {
  std::function<Letter()> write;
  std::function<void(const std::string& error)> settle;  // Once; empty for success.
};

struct Errands {
  std::vector<Errand> due;
  std::chrono::steady_clock::time_point next = std::chrono::steady_clock::time_point::max();
};

// The thread of one destination, so that a dead one delays no other.
class Courier {
 public:
  // `fetch(room)` gives at most that many errands, and when to ask again at the latest.
  Courier(const Destination& destination, std::function<Errands(std::size_t)> fetch);
  // Returns within a second of finish(), whatever the network does. Errands that are still under
  // way are settled as failed, and nothing is called afterwards.
  ~Courier();

  // Makes it fetch. Never waits.
  void wake();
  // Starts the second in which it completes what is due. Lets many couriers spend it together.
  void finish();

 private:
  struct Round;
  std::shared_ptr<Round> round_;
  std::chrono::steady_clock::time_point deadline_;
  std::thread thread_;
};

}  // namespace plumbline::server
