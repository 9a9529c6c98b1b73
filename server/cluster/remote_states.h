#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "plumbline/v1/building.pb.h"
#include "server/cluster/current_plan.h"
#include "server/cluster/peers.h"
#include "server/runtime/live_feed.h"

namespace plumbline::server {

// The live states of the buildings that other nodes run. They come straight from those nodes, so
// they need no database. Safe to use from any thread, but tick() and stop() from only one.
class RemoteStates {
 public:
  RemoteStates(const CurrentPlan& plan, const Peers& peers, LiveFeed& feed)
      : plan_(plan), peers_(peers), feed_(feed) {}

  // Once a second. Watches each node that runs such a building, and tells this node's own watchers
  // of a building whose node has changed or fallen silent.
  void tick();
  // After the links have been stopped.
  void stop() { watches_.clear(); }

  // Abridged. Nothing for a building that runs here. It is never normal on old news.
  std::optional<v1::LiveUpdate> view_of(const std::string& building) const;
  // Asks the nodes for the whole states, and leaves out those that it does not get.
  std::map<std::string, v1::BuildingState> fetch_whole_states() const;

 private:
  using Clock = std::chrono::steady_clock;
  struct View {
    v1::LiveUpdate update;
    Clock::time_point time;
  };

  void watch(const std::string& node);
  // The node whose word about a building is the one to take. Empty for none.
  std::string speaker_for(const BuildingPlan* building) const;

  const CurrentPlan& plan_;
  const Peers& peers_;
  LiveFeed& feed_;
  mutable std::mutex mutex_;
  std::map<std::string, std::map<std::string, View>> views_;  // By building, then by node.
  std::map<std::string, std::string> speakers_;               // By building, at the last tick.
  std::map<std::string, Repeater> watches_;                   // By node.
};

}  // namespace plumbline::server
