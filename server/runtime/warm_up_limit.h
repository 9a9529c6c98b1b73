#pragma once

#include <atomic>
#include <limits>
#include <memory>

namespace plumbline::server {

// A building's new samples wait while its fast path warms up on the archive. When very many start
// together, that would leave them all unwatched for long. So only some warm up, and the others
// begin cold and have the rest searched. Safe to use from any thread.
class WarmUpLimit {
 public:
  // Until this is called there is no limit.
  void set_shards(int shards) {
    // A warm-up takes some 15 ms. It matters more to an event under way, which it keeps whole.
    constexpr int kAtRestForAShard = 20;
    constexpr int kShakingForAShard = 100;
    most_at_rest_ = kAtRestForAShard * shards;
    most_shaking_ = kShakingForAShard * shards;
  }

  // Keep the place until the warm-up is over. Null when there is none.
  std::shared_ptr<void> take_place(bool is_shaking) {
    const int ahead = (*under_way_)++;
    std::shared_ptr<void> place(this, [count = under_way_](void* /*limit*/) { --*count; });
    return ahead < (is_shaking ? most_shaking_ : most_at_rest_) ? place : nullptr;
  }

 private:
  const std::shared_ptr<std::atomic<int>> under_way_ = std::make_shared<std::atomic<int>>();
  int most_at_rest_ = std::numeric_limits<int>::max();
  int most_shaking_ = std::numeric_limits<int>::max();
};

}  // namespace plumbline::server
