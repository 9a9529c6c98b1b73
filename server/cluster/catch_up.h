#pragma once

#include <atomic>
#include <span>
#include <string>

#include "server/api/api.h"
#include "server/cluster/current_plan.h"
#include "server/cluster/peers.h"
#include "server/runtime/portfolio.h"

namespace plumbline::server {

// Fetches from the other nodes the samples that this one has missed: those of every event, and of
// the last minutes. They are archived and searched as late samples are.
class CatchUp {
 public:
  CatchUp(const CurrentPlan& plan, const Peers& peers, const Portfolio& portfolio,
          Environment& environment)
      : plan_(plan), peers_(peers), portfolio_(portfolio), environment_(environment) {}

  void start();
  void stop() { thread_.stop(); }
  void ask_for_round() { thread_.ask_for_round(); }
  // The latest generation of the plan for which every node within reach has been asked.
  std::uint64_t caught_up() const { return caught_up_; }

  // The other end.
  void add_route(Api& api) const;

 private:
  void run_round();
  void fetch(Peer& peer, std::span<const std::string> buildings);

  const CurrentPlan& plan_;
  const Peers& peers_;
  const Portfolio& portfolio_;
  Environment& environment_;
  std::atomic<std::uint64_t> caught_up_ = 0;
  Repeater thread_;
};

}  // namespace plumbline::server
