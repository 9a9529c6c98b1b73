#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/cluster/assignment.h"
#include "server/cluster/peer.h"
#include "server/runtime/building_owner.h"

namespace plumbline::server {

// The links to all the other nodes. Safe to use from any thread, but connect() from only one.
class Peers {
 public:
  explicit Peers(std::string node) : node_(std::move(node)) {}

  // Opens and closes links to match.
  void connect(const std::vector<Member>& members, const std::string& secret);
  // Null for this node, and for one without an address.
  std::shared_ptr<Peer> find(const std::string& node) const;
  bool can_reach(const std::string& node) const;

  // Gives the packet to each node that runs the building, and to this one if it can reach none of
  // them. It is acknowledged once one has stored it and the others have answered or are overdue.
  void spread(const BuildingPlan& plan, BuildingOwner& own, BuildingOwner::Packet packet) const;

 private:
  const std::string node_;
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Peer>> peers_;
};

}  // namespace plumbline::server
