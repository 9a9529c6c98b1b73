#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "plumbline/v1/alert.pb.h"
#include "server/alerts/alert_settings.h"
#include "server/alerts/route_queue.h"

namespace plumbline::server {

// One step of a ledger's history. The values of Kind are stored.
struct LedgerEntry {
  enum class Kind : char {
    kRevision = 'R',   // A new revision, queued for each delivery that names it.
    kDequeued = 'D',   // The id, a revision that has left a queue, and that route's delivery.
    kStanding = 'S',   // An alert as it stands.
    kQueued = 'Q',     // A revision in the queue of `route`.
    kForgotten = 'F',  // The highest sequence that is no longer kept.
  };
  Kind kind = Kind::kRevision;
  AlertPointer alert;
  std::string route;
};

// The alerts as they stand, and what waits for each route. Every change leaves an entry, and
// applying the entries to an empty ledger rebuilds it. No I/O and no lock.
class Ledger {
 public:
  struct Limits {
    // Beyond these, the oldest are forgotten, but no standing fault and none with a message to
    // come.
    std::size_t alerts = 10'000;
    std::size_t queued_by_route = 10'000;  // Beyond these, RouteQueue::least_needed is abandoned.
  };
  struct Unwritten {
    std::vector<LedgerEntry> entries;
    bool whole = false;  // They replace all earlier ones.
  };

  // `changed` gets an alert after each new revision, and when a delivery starts to fail or ends.
  Ledger(Limits limits, std::function<void(const v1::Alert&)> changed)
      : limits_(limits), changed_(std::move(changed)) {}

  void apply(const LedgerEntry& entry);
  // The entries since the last call or, if `whole` or too many, the fewest that give this state.
  Unwritten take_unwritten(bool whole);

  // Gives the revision the next sequence, and queues it for the routes that carry it.
  AlertPointer add(v1::Alert revision, const std::vector<AlertRoute>& routes);
  // Ends an attempt; `error` is empty for success, and then the route's older revisions of that
  // alert are dropped. False, and does nothing, for a revision that has been dropped.
  bool record_attempt(const std::string& route, const v1::Alert& revision, const std::string& error,
                      const google::protobuf::Timestamp& now);
  void abandon(const std::string& route, const v1::Alert& revision, const std::string& reason);
  // Shows a reason for waiting that is no failed attempt.
  void explain(const std::string& route, const std::string& id, const std::string& reason);
  // Puts an alert from another node in place, queues nothing, and drops what that node has
  // delivered. `changed` is not called. Null for one so old that it would be forgotten at once.
  AlertPointer adopt(v1::Alert alert);
  // The alert's pending deliveries that are in no queue here.
  std::vector<v1::Delivery> left_to_others(const v1::Alert& alert) const;
  // Queues those, for the routes that this node has. Null when there are none.
  AlertPointer take_over(const std::string& id, const std::vector<AlertRoute>& routes);
  // The next sequence will be above this.
  void skip_to(std::uint64_t sequence);

  const v1::Alert* find(const std::string& id) const;
  std::uint32_t delivered_revision(const std::string& route, const std::string& id) const;
  const std::map<std::uint64_t, AlertPointer>& by_sequence() const { return by_sequence_; }
  std::uint64_t last_sequence() const { return last_sequence_; }
  std::uint64_t forgotten_sequence() const { return forgotten_sequence_; }
  std::map<std::string, RouteQueue>& queues() { return queues_; }
  std::uint64_t abandoned(const std::string& route) const;

 private:
  void record(LedgerEntry::Kind kind, v1::Alert alert, const std::string& route = {});
  void put(const AlertPointer& alert);
  void put_delivery(const std::string& id, const v1::Delivery& delivery);
  v1::Delivery delivery(const std::string& route, const std::string& id) const;
  void leave_queue(const v1::Alert& revision, const v1::Delivery& delivery);
  void forget_oldest();

  Limits limits_;
  std::function<void(const v1::Alert&)> changed_;
  std::map<std::string, std::uint64_t> sequences_;  // By id.
  std::map<std::uint64_t, AlertPointer> by_sequence_;
  std::map<std::string, RouteQueue> queues_;
  std::map<std::string, std::uint64_t> abandoned_;
  std::uint64_t last_sequence_ = 0;
  std::uint64_t forgotten_sequence_ = 0;
  Unwritten unwritten_;
};

}  // namespace plumbline::server
