#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>

namespace plumbline::server {

// A thread that does one piece of work again and again. Safe to use from any thread.
class Repeater {
 public:
  // Each round begins `pause` after the last has ended, or when it is asked for.
  void start(std::chrono::milliseconds pause, std::function<void()> round);
  // Waits for the round under way.
  void stop();

  void ask_for_round();
  // Returns once a round that began after this call has ended, or after `limit`.
  void await_round(std::chrono::milliseconds limit);

  // For work that can be cut short.
  std::stop_token stop_token() const { return stop_.get_token(); }

  ~Repeater() { stop(); }

 private:
  std::mutex mutex_;
  std::condition_variable_any changed_;
  bool is_asked_ = false;
  std::uint64_t begun_ = 0;
  std::uint64_t ended_ = 0;
  std::stop_source stop_;
  std::thread thread_;
};

}  // namespace plumbline::server
