#include "server/runtime/priority_pool.h"

#include <unistd.h>

#include <condition_variable>
#include <exception>
#include <map>
#include <mutex>
#include <thread>

#include "base/in_parallel.h"
#include "base/log.h"

namespace plumbline::server {

struct PriorityPool::Shared {
  std::mutex mutex;
  std::condition_variable posted;
  std::condition_variable rested;
  std::multimap<double, std::function<void()>, std::greater<>> jobs;
  int attended = 0;  // Jobs that stop() must wait for.
  bool stopped = false;

  void work() {
    std::unique_lock lock(mutex);
    while (true) {
      posted.wait(lock, [this] { return stopped || !jobs.empty(); });
      if (stopped) return;
      std::function<void()> job = std::move(jobs.extract(jobs.begin()).mapped());
      ++attended;
      lock.unlock();
      try {
        job();
      } catch (const std::exception& error) {
        log_error("background work failed: {}", error.what());
      }
      job = nullptr;
      lock.lock();
      --attended;
      rested.notify_all();
    }
  }
};

PriorityPool::PriorityPool(const char* name, int threads, Priority priority, Cores cores)
    : pool_(std::make_shared<Shared>()) {
  const bool is_bound = cores == Cores::kOneEach && threads == core_count();
  for (int i = 0; i < threads; ++i) {
    std::thread([pool = pool_, name, priority, is_bound, i] {
      set_thread_priority(name, priority);
      if (is_bound) keep_to_core(i);
      pool->work();
    }).detach();
  }
}

void PriorityPool::post(double urgency, std::function<void()> job) {
  std::unique_lock lock(pool_->mutex);
  if (pool_->stopped) return;
  pool_->jobs.emplace(urgency, std::move(job));
  lock.unlock();  // First: the thread that wakes may push this one off its core.
  pool_->posted.notify_one();
}

std::size_t PriorityPool::waiting() const {
  const std::scoped_lock lock(pool_->mutex);
  return pool_->jobs.size();
}

void PriorityPool::stop() {
  decltype(pool_->jobs) dropped;  // Destroyed after the lock is released.
  std::unique_lock lock(pool_->mutex);
  pool_->stopped = true;
  dropped.swap(pool_->jobs);
  pool_->posted.notify_all();
  pool_->rested.wait(lock, [this] { return pool_->attended == 0; });
}

void PriorityPool::unattended(const std::function<void()>& computation) {
  const std::shared_ptr<Shared> pool = pool_;
  std::unique_lock lock(pool->mutex);
  --pool->attended;
  pool->rested.notify_all();
  lock.unlock();
  std::exception_ptr failure;
  try {
    computation();
  } catch (...) {
    failure = std::current_exception();
  }
  lock.lock();
  if (pool->stopped) {
    lock.unlock();
    while (true) pause();
  }
  ++pool->attended;
  if (failure) std::rethrow_exception(failure);
}

}  // namespace plumbline::server
