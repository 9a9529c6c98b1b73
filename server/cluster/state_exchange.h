#pragma once

#include <atomic>
#include <deque>
#include <map>
#include <mutex>
#include <span>
#include <string>

#include "db/cluster_tables.h"
#include "server/cluster/current_plan.h"
#include "server/cluster/repeater.h"
#include "server/runtime/portfolio.h"

namespace plumbline::server {

// Carries the buildings' stored states between their owners and the database, on a thread of its
// own. So each owner gets its Follow and Shared inputs in the order in which things happened.
class StateExchange {
 public:
  StateExchange(const std::string& url, const std::string& node, const CurrentPlan& plan,
                const Portfolio& portfolio);

  void start();
  void stop() { thread_.stop(); }
  void ask_for_round() { thread_.ask_for_round(); }

  // Never waits. Each building has at most one write under way, which bounds the queue.
  void share(const std::string& building, std::shared_ptr<const Share> write);
  // The latest generation of the plan for which every building has had its stored state.
  std::uint64_t caught_up() const { return caught_up_; }
  // Why states cannot be stored, although the database answers.
  std::optional<std::string> refusal() const;

 private:
  struct Waiting {
    std::string building;
    std::shared_ptr<const Share> write;
  };
  struct Followed {
    std::uint64_t taken_on = 0;
    std::uint64_t version = 0;
  };

  void run_round();
  void follow_changes();
  bool follow(std::span<const std::string> buildings);
  db::ClusterTables::Versions write(std::span<const Waiting> batch, bool with_records = true);
  void note_refusal(std::string cause);
  void post(const std::string& building, Input input) const;

  const CurrentPlan& plan_;
  const Portfolio& portfolio_;
  Repeater thread_;
  db::ClusterTables tables_;
  db::ClusterTables::Cursors cursors_;
  db::ClusterTables::Versions versions_;  // Of every stored state.
  std::map<std::string, Followed> followed_;
  std::atomic<std::uint64_t> caught_up_ = 0;
  mutable std::mutex mutex_;
  std::deque<Waiting> waiting_;
  std::string refusal_;
  std::optional<std::chrono::steady_clock::time_point> refusal_time_;
};

}  // namespace plumbline::server
