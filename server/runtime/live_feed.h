#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "plumbline/v1/monitor_service.pb.h"
#include "proto/outlet.h"

namespace plumbline::server {

// Cuts a state down to what an overview needs.
void abridge(v1::BuildingState& state);
// Cuts an event down to what a list needs. See ListEventsRequest.brief.
void abridge_for_list(v1::Event& event);

// The watchers of WatchLive. Safe to use from any thread, and never waits for one of them.
class LiveFeed {
 public:
  void add(const Caller& caller, const v1::WatchLiveRequest& request,
           std::shared_ptr<Outlet> outlet);

  struct Interest {
    bool motion = false;
    bool state = false;
    bool closely = false;  // Someone watches this building alone.
  };
  Interest interest_in(const std::string& building) const;

  void send_motion(const v1::LiveUpdate& update);
  // With `only_closely`, those who watch every building are spared.
  void send_state(const v1::LiveUpdate& whole, bool only_closely);
  // A state that came from another node. The other nodes are spared.
  void send_second_hand(const v1::LiveUpdate& update);

 private:
  struct Watcher {
    Caller caller;
    v1::WatchLiveRequest request;
    std::shared_ptr<Outlet> outlet;

    bool watches(const std::string& building) const;
  };

  mutable std::mutex mutex_;
  std::vector<Watcher> watchers_;
};

}  // namespace plumbline::server
