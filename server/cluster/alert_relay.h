#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <string>

#include "plumbline/v1/alert.pb.h"
#include "server/api/api.h"
#include "server/cluster/current_plan.h"
#include "server/cluster/peers.h"

namespace plumbline::server {

class AlertCentre;

// While the database is out of reach, tells the other nodes of alerts directly, once each. So any
// node can still show and acknowledge them. The database makes up later for what a node has missed.
class AlertRelay {
 public:
  AlertRelay(const CurrentPlan& plan, const Peers& peers) : plan_(plan), peers_(peers) {}

  void start();
  void stop() { thread_.stop(); }

  // Never waits. Only the latest copy of each alert is kept.
  void share(const v1::Alert& alert);
  // Returns once the nodes within reach have heard, if the database is out of reach.
  void flush();

  // The other end.
  static void add_route(AlertCentre& alerts, Api& api);

 private:
  using Clock = std::chrono::steady_clock;
  struct Untold {
    v1::Alert alert;
    Clock::time_point since;
  };

  void run_round();

  const CurrentPlan& plan_;
  const Peers& peers_;
  std::mutex mutex_;
  std::map<std::string, Untold> untold_;  // By id.
  Repeater thread_;
};

}  // namespace plumbline::server
