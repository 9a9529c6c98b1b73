#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "base/thread_priority.h"

namespace plumbline::server {

enum class Cores {
  kAny,
  // With as many threads as cores, each keeps to its own. Linux would otherwise often queue them on
  // one core, since it takes another for busy that only runs background work.
  kOneEach,
};

// Threads that run jobs at one priority, the most urgent first and otherwise in
// order. Each building keeps at most one job of a kind waiting, which bounds the queue.
class PriorityPool {
 public:
  PriorityPool(const char* name, int threads, Priority priority, Cores cores = Cores::kAny);
  ~PriorityPool() { stop(); }
  PriorityPool(const PriorityPool&) = delete;
  PriorityPool& operator=(const PriorityPool&) = delete;

  // A job that throws is logged. After stop(), jobs are dropped.
  void post(double urgency, std::function<void()> job);
  std::size_t waiting() const;

  // Drops the waiting jobs and waits for the running ones, except those inside unattended().
  void stop();

  // For a job to run a long computation that touches nothing shared, so that shutting down need not
  // wait for it. If the workers stop meanwhile this never returns, and the process must end without
  // running static destructors.
  void unattended(const std::function<void()>& computation);

 private:
  struct Shared;
  std::shared_ptr<Shared> pool_;
};

}  // namespace plumbline::server
