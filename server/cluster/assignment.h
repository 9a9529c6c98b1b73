#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "server/monitor/sharing_state.h"

// Which nodes run each building, and which of them leads. Every node works this out for itself from
// the leases and reports in the database, so there is no coordinator to lose. When they disagree
// for a moment, an alert is repeated or waits for the other node's backup; none is lost.

namespace plumbline::server {

// A node that has not renewed its lease for this long no longer leads.
inline constexpr double kLeaseS = 1.5;

// As in cluster::Claim.
struct Claim {
  bool runs = false;
  bool ready = false;
  bool leads = false;
  bool has_samples = false;
};

struct MemberReport {
  std::string address;
  std::string certificate;
  std::string version;
  std::unordered_map<std::string, Claim> claims;  // For each building whose file it has.
};

struct Member {
  std::string name;
  double silent_s = 0;
  bool draining = false;
  std::shared_ptr<const MemberReport> report;

  bool is_live() const { return silent_s < kLeaseS; }
};

// What this node knows of one of its own buildings.
struct BuildingFacts {
  bool has_file = true;
  bool has_samples = false;
  bool is_busy = false;  // With an event, during which it is not handed over.
};

struct BuildingPlan {
  Duty duty = Duty::kAway;  // This node's.
  Claim claim;              // This node's.
  bool has_file = true;
  std::uint64_t taken_on = 0;  // The generation from which this node has run it without a break.
  std::string leader;
  std::vector<std::string> runners;  // The live nodes that take its samples, the one to ask first.
  std::vector<std::string> ready;
  // With those whose lease has just run out, since a node that only stalls should get no gap.
  std::vector<std::string> takers;
};

struct Plan {
  bool database_up = false;
  // Rises whenever this node has something to catch up on.
  std::uint64_t generation = 0;
  std::vector<Member> members;  // By name. This node is among them once it has joined.
  std::map<std::string, BuildingPlan> buildings;

  // Null for a building that this node does not know.
  const BuildingPlan* find(const std::string& building) const;
  // Whether this node is the one to alert about the cluster as a whole. In doubt, each is.
  bool is_spokesman(const std::string& node) const;
  // The buildings that have fewer than two ready nodes.
  std::vector<std::string> unprotected() const;
};

// No I/O, clock or lock.
class Assignment {
 public:
  // `earlier` are the claims that this node last made, if it has been in the cluster before.
  Assignment(std::string node, const std::unordered_map<std::string, Claim>& earlier);

  struct Inputs {
    std::vector<Member> members;  // As last read.
    bool database_up = false;
    // This node's own lease had run out before it was renewed, so it may have missed things.
    bool has_lapsed = false;
    std::uint64_t caught_up = 0;  // The latest generation that it has caught up on.
    double now_s = 0;
  };
  Plan update(const Inputs& inputs, const std::map<std::string, BuildingFacts>& buildings);

 private:
  struct Own {
    Claim claim;
    std::uint64_t taken_on = 0;  // 0 while it is not run.
    std::uint64_t needs = 0;     // The generation to catch up on.
    double ready_at_s = 0;       // When it last was ready, or was taken on.
    std::optional<double> starved_since_s;
    std::map<std::string, double> ready_since_s;  // Of the other nodes.
  };
  struct Candidate;
  class Choice;

  const std::string node_;
  std::map<std::string, Own> own_;
  std::uint64_t generation_ = 0;
  bool was_up_ = false;
  std::optional<double> lost_contact_s_;  // The latest moment without the database.
  bool has_ever_been_up_ = false;
};

}  // namespace plumbline::server
