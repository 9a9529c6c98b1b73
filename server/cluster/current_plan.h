#pragma once

#include <memory>
#include <mutex>
#include <utility>

#include "server/cluster/assignment.h"

namespace plumbline::server {

// The latest plan. Safe to use from any thread.
class CurrentPlan {
 public:
  std::shared_ptr<const Plan> get() const {
    const std::scoped_lock lock(mutex_);
    return plan_;
  }
  void set(std::shared_ptr<const Plan> plan) {
    const std::scoped_lock lock(mutex_);
    plan_.swap(plan);
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const Plan> plan_ = std::make_shared<const Plan>();
};

}  // namespace plumbline::server
