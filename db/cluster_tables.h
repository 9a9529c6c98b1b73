#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "db/sql/connection.h"

namespace plumbline::db {

// The tables through which the nodes of a cluster hear of each other. Unlike the store, it has no
// spool: a call is done at once, or throws Unavailable or Refused. It connects when it needs to.
// For one thread at a time.
class ClusterTables {
 public:
  // A call takes at most `limit`. A node that hangs holds its locks no longer than that either.
  ClusterTables(const std::string& url, std::string node, Connection::Limit limit,
                std::stop_token stop = {});

  bool is_connected() const { return connection_ != nullptr; }

  struct Member {
    std::string name;
    double silent_s = 0;  // Since it renewed its lease, by the database's clock.
    bool draining = false;
    std::string report_digest;
    std::optional<std::string> report;  // Absent where the caller has it already.
  };
  // `known` has the digests of the reports that the caller has, by node.
  std::vector<Member> members(const std::map<std::string, std::string>& known);
  // The same, after renewing this node's lease and storing its report. A `confirmed` renewal waits
  // for the synchronous replica, so it fails on a primary that has been cut off from the rest.
  std::vector<Member> renew(const std::string& report,
                            const std::map<std::string, std::string>& known, bool confirmed);
  // Makes this node's lease look as old as that.
  void end_lease(double silent_s);
  // The cluster's secret. The first node's proposal becomes it.
  std::string secret(const std::string& proposal);
  // These return false for an unknown node.
  bool set_draining(const std::string& node, bool draining);
  bool remove(const std::string& node);

  // By node, the number of its latest change that the caller has read.
  using Cursors = std::map<std::string, std::uint64_t>;

  struct AlertCopy {
    std::string id;
    std::string message;
  };
  void put_alerts(std::span<const AlertCopy> alerts);
  // The next few messages. Empty once there are no more.
  std::vector<std::string> read_alerts(Cursors& cursors);
  void prune_alerts();

  using Versions = std::map<std::string, std::uint64_t>;  // By building.
  struct State {
    std::string building;
    std::uint64_t version = 0;
    std::string message;
  };
  // Those that are newer than the cursors. All, with none.
  Versions read_versions(Cursors& cursors);
  // A building without a state has version 0.
  std::vector<State> read_states(std::span<const std::string> buildings);

  struct StateWrite {
    std::string building;
    std::uint64_t base_version = 0;
    const google::protobuf::Message* state = nullptr;  // Null to leave it as it is.
    std::vector<const google::protobuf::Message*> records;
  };
  // Does, in one transaction, each write whose building still has its base version. Returns the
  // versions of those buildings afterwards.
  Versions write_states(std::span<const StateWrite> writes);

 private:
  void transact(const std::function<void(const Execute&)>& work);
  Rows execute(const Statements& statements);

  const Address address_;
  const std::string node_;
  const Connection::Limit limit_;
  const std::stop_token stop_;
  std::unique_ptr<Connection> connection_;
};

}  // namespace plumbline::db
