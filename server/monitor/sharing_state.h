#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/archive/coverage.h"
#include "plumbline/state/saved_building.pb.h"

// In a cluster, the nodes that run a building build on one stored state in the database: its
// events, acts, surveys, doubts and sensor faults. A node writes it, together with its results,
// only if it is still the version that the node last saw. So no result depends on a clock or a
// lease.

namespace plumbline::server {

using RecordPointer = std::shared_ptr<const google::protobuf::Message>;

// What a node does for a building.
enum class Duty {
  kLeads,     // It alerts, runs the final passes and stores at once. A single server always leads.
  kStandsBy,  // It takes the samples, and does what the leader leaves undone.
  kAway,      // Other nodes run the building.
};

// One write to the database, all or nothing.
struct Share {
  std::uint64_t base_version = 0;             // It fails unless the stored state has this version.
  std::optional<state::SavedBuilding> state;  // Absent when only the records are new.
  std::vector<RecordPointer> records;
};

// What a node keeps in memory of a building's stored state, and of its own writes.
struct Sharing {
  Duty duty = Duty::kLeads;
  bool database_up = true;

  struct StoredEvent {
    int limit_rank = 0;
    bool awaits_result = false;
  };
  // Absent until the stored state has been read, and while the building is away.
  std::optional<std::map<std::string, StoredEvent>> stored_events;
  std::string stored_digest;
  // The times of events that the stored state knows of, and no longer lists.
  ingest::Coverage forgotten_times;

  struct EventRecords {
    RecordPointer event;
    RecordPointer history;
    std::vector<RecordPointer> revisions;
  };
  std::map<std::string, EventRecords> unshared;  // By event.
  bool may_have_news = true;
  std::optional<TimeNs> news_since_ns;

  // The write under way, and how many of the first waiting acts, surveys and doubts it holds.
  std::shared_ptr<const Share> under_way;
  int acts_under_way = 0;
  int surveys_under_way = 0;
  int doubts_under_way = 0;
  bool has_failed = false;  // Until the next tick.

  // A decision that lets people in. It is undone if another node wrote first.
  struct Decision {
    std::uint64_t ticket = 0;
    std::string act;
    int act_count = 0;  // The first of the outbox's acts are its own.
    bool is_undone = false;
  };
  std::optional<Decision> decision;
  // Replies that wait for the database to have what they report.
  struct Reply {
    std::uint64_t ticket = 0;
    v1::Event event;
    TimeNs since_ns = 0;
  };
  std::vector<Reply> replies;
};

}  // namespace plumbline::server
