#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "server/runtime/environment.h"
#include "server/runtime/state_files.h"

namespace plumbline::server {

// Writes the buildings' commits, many at a time. Each building has at most one under way, which
// bounds the queue. Safe to use from any thread, and never waits for the disk.
class Committer {
 public:
  Committer(Environment& environment, StateFiles& files)
      : environment_(environment), files_(files) {}

  void commit(state::SavedBuilding saved, std::function<void(Committed)> done);

 private:
  void write_waiting();

  Environment& environment_;
  StateFiles& files_;
  std::mutex mutex_;
  std::vector<state::SavedBuilding> waiting_;
  std::vector<std::function<void(Committed)>> callbacks_;
};

}  // namespace plumbline::server
