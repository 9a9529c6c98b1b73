#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "db/cluster/cluster.h"
#include "db/spool/spool.h"
#include "db/sql/connection.h"
#include "db/store_settings.h"

namespace plumbline::db {

// The store's thread: keeps the database running, connected and migrated, and moves writes to it
// from the spool. Safe to use from any thread.
class Writer {
 public:
  explicit Writer(StoreSettings settings);
  ~Writer();

  void put(const std::string& type, const std::string& key, std::string message, bool expendable);
  bool sync();
  bool sync_spool() { return spool_.sync(); }
  // Returns once the database has every earlier write of this type. Throws Unavailable.
  void await_stored(const std::string& type);
  // On the caller's thread. Throws Unavailable, and Refused when the values are at fault.
  Rows read(const Statement& select);
  void stop_reads() { reads_.request_stop(); }

  const Spool& spool() const { return spool_; }
  std::uint64_t dropped() const { return dropped_; }
  std::uint64_t rejected() const { return rejected_; }
  std::optional<std::string> failure() const;

 private:
  using Clock = std::chrono::steady_clock;
  // The gravest first.
  enum class Fault { kSpoolFull, kSpoolHalfFull, kDatabase, kDisk, kTable, kLostWrite, kReader };

  template <typename Condition>
  void await(std::unique_lock<std::mutex>& lock, Condition condition);

  // These run on the thread.
  void run(const std::stop_token& stop);
  void connect(const std::stop_token& stop);
  void start_cluster(const std::stop_token& stop);
  bool store_round();
  void store(const std::string& type, const std::vector<Spool::Write>& writes);
  void reject(const std::string& type, const Spool::Write& write, const std::string& reason);
  void prune_old_rows();
  void note_failure(const std::exception& error);
  void publish_health();

  const StoreSettings settings_;
  std::optional<Cluster> cluster_;
  Spool spool_;
  std::atomic<std::uint64_t> dropped_ = 0;
  std::atomic<std::uint64_t> rejected_ = 0;
  std::atomic<bool> overflowed_ = false;   // Since the spool was last empty.
  std::atomic<bool> lost_result_ = false;  // And what it dropped was not expendable.

  // The thread's own.
  std::unique_ptr<Connection> connection_;
  std::size_t batch_size_ = 1;
  std::map<std::string, Clock::time_point> refused_until_;  // By type.
  std::map<Fault, std::string> faults_;
  std::optional<Fault> published_;
  Clock::time_point next_pruning_;
  Clock::time_point lost_write_expiry_;
  int failures_in_a_row_ = 0;
  bool cluster_checked_ = false;

  mutable std::mutex mutex_;
  std::condition_variable_any work_;
  std::condition_variable_any progress_;
  std::stop_source reads_;
  bool woken_ = false;
  Address address_;
  bool connected_ = false;
  std::uint64_t failures_ = 0;
  std::string last_error_ = "it has not answered yet";
  bool newer_ = false;
  std::optional<std::string> failure_;
  std::vector<std::unique_ptr<Connection>> readers_;  // Idle ones.
  int reading_ = 0;
  std::jthread thread_;
};

}  // namespace plumbline::db
