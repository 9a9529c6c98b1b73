#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "db/cluster_tables.h"
#include "server/cluster/assignment.h"

namespace plumbline::server {

// This node's lease, and the members as the database last listed them. A copy in the data folder
// lets a node start while the database is out of reach. For one thread at a time, but for secret().
class Membership {
 public:
  Membership(const std::string& url, const std::string& node, std::filesystem::path folder,
             const std::stop_token& stop);

  // Throws std::invalid_argument if another server is renewing a lease under this name.
  void require_own_name();
  // For the next renewal, and all after it.
  void set_report(const MemberReport& own);
  // Stores this node's report and reads the others'. Takes a few seconds at most. Returns whether
  // anything has changed.
  bool renew();
  // Lets the others take over at once.
  void resign();

  bool is_up() const { return is_up_; }
  bool has_lapsed() const { return has_lapsed_; }  // As in Assignment::Inputs.
  const std::vector<Member>& members() const { return members_; }
  // Empty until the database has answered for the first time ever.
  std::string secret() const;

 private:
  using Clock = std::chrono::steady_clock;

  void exchange();
  std::string summary() const;
  void save();

  const std::string url_;
  const std::string node_;
  const std::filesystem::path folder_;
  db::ClusterTables tables_;
  std::string report_;
  std::vector<Member> members_;
  std::map<std::string, std::string> digests_;  // Of the members' reports.
  bool is_up_ = false;
  bool has_failed_ = false;
  bool has_lapsed_ = false;
  Clock::time_point renewed_;
  std::string saved_moves_;
  mutable std::mutex secret_mutex_;
  std::string secret_;
};

}  // namespace plumbline::server
