#include "server/cluster/repeater.h"

#include <utility>

#include "base/log.h"

namespace plumbline::server {

void Repeater::start(std::chrono::milliseconds pause, std::function<void()> round) {
  thread_ = std::thread([this, pause, round = std::move(round)] {
    std::unique_lock lock(mutex_);
    while (!stop_.stop_requested()) {
      is_asked_ = false;
      ++begun_;
      lock.unlock();
      try {
        round();
      } catch (const std::exception& error) {
        log_error("the cluster's work failed, and is tried again: {}", error.what());
      }
      lock.lock();
      ++ended_;
      changed_.notify_all();
      changed_.wait_for(lock, stop_.get_token(), pause, [this] { return is_asked_; });
    }
  });
}

void Repeater::stop() {
  stop_.request_stop();
  if (thread_.joinable()) thread_.join();
}

void Repeater::ask_for_round() {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(is_asked_, true)) changed_.notify_all();
}

void Repeater::await_round(std::chrono::milliseconds limit) {
  std::unique_lock lock(mutex_);
  const std::uint64_t wanted = begun_ + 1;
  is_asked_ = true;
  changed_.notify_all();
  changed_.wait_for(lock, stop_.get_token(), limit, [&] { return ended_ >= wanted; });
}

}  // namespace plumbline::server
