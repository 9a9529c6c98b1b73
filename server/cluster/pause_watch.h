#pragma once

#include <atomic>
#include <chrono>

#include "server/cluster/assignment.h"
#include "server/cluster/repeater.h"

namespace plumbline::server {

// Notices that this process, or its machine, has been stopped for longer than a lease. What it knew
// before may be outdated then. Safe to use from any thread.
class PauseWatch {
 public:
  PauseWatch() {
    thread_.start(std::chrono::milliseconds(100), [this] {
      if (is_overdue()) woke_ = Clock::now();
      beat_ = Clock::now();
    });
  }

  // True from the first moment after a pause until the node has had time to hear of the others.
  bool has_just_woken() const {
    constexpr std::chrono::seconds kTimeToHear(3);
    return is_overdue() || Clock::now() - kTimeToHear < woke_.load();
  }

 private:
  using Clock = std::chrono::steady_clock;

  bool is_overdue() const {
    return Clock::now() - beat_.load() > std::chrono::duration<double>(kLeaseS);
  }

  std::atomic<Clock::time_point> beat_ = Clock::now();
  std::atomic<Clock::time_point> woke_ = Clock::time_point::min();
  Repeater thread_;
};

}  // namespace plumbline::server
