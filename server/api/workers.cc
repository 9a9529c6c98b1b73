#include "server/api/workers.h"

#include <system_error>

namespace plumbline::server {

bool Workers::submit(std::function<void()> job) {
  const std::lock_guard lock(mutex_);
  if (running_ < max_threads_) {
    threads_.remove_if([](const std::future<void>& thread) {
      return thread.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
    try {
      threads_.push_back(std::async(std::launch::async, &Workers::work, this));
    } catch (const std::system_error&) {
      return false;
    }
    ++running_;
  }
  jobs_.push_back(std::move(job));
  return true;
}

void Workers::wait() {
  std::unique_lock lock(mutex_);
  std::list<std::future<void>> threads;
  threads.swap(threads_);
  lock.unlock();
  for (const std::future<void>& thread : threads) thread.wait();
}

void Workers::work() {
  while (true) {
    std::unique_lock lock(mutex_);
    if (jobs_.empty()) {
      --running_;
      return;
    }
    const std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    job();
  }
}

}  // namespace plumbline::server
