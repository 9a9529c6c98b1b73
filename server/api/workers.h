#pragma once

#include <deque>
#include <functional>
#include <future>
#include <list>
#include <mutex>

namespace plumbline::server {

// Runs jobs in order on up to `max_threads` threads, which exist only while there is work. The
// owner bounds the queue, by refusing calls or connections past its limit. The destructor waits for
// every job.
class Workers {
 public:
  explicit Workers(std::size_t max_threads) : max_threads_(max_threads) {}
  ~Workers() { wait(); }

  // False, with the job dropped, when the system has no thread for it. Jobs must not throw.
  bool submit(std::function<void()> job);
  void wait();

 private:
  void work();

  std::size_t max_threads_;
  std::mutex mutex_;
  std::deque<std::function<void()>> jobs_;
  std::size_t running_ = 0;
  std::list<std::future<void>> threads_;
};

}  // namespace plumbline::server
