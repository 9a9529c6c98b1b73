#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

#include "base/append_log.h"
#include "server/alerts/ledger.h"

namespace plumbline::server {

// Keeps a ledger on disk from a thread of its own, so that nobody else waits for the disk. The file
// is written afresh when it has grown to four times its size, and after the disk has refused.
class LedgerFile {
 public:
  // Applies the file to `ledger`, which from then on it touches only under `ledger_mutex`. Throws
  // std::runtime_error for a newer version's file. A damaged or deleted one is made up for from its
  // mirror, and leaves <path>.damaged behind.
  LedgerFile(std::filesystem::path path, Ledger& ledger, std::mutex& ledger_mutex);
  // Writes what is left.
  ~LedgerFile();

  // The ledger has new entries. Never waits for the disk.
  void notify();
  // Waits until all of them are on disk; false when the disk refuses. Not under `ledger_mutex`.
  bool sync();
  bool healthy() const;

 private:
  void run();
  bool write();
  void rewrite(const std::vector<LedgerEntry>& entries);

  const std::filesystem::path path_;
  Ledger& ledger_;
  std::mutex& ledger_mutex_;
  std::unique_ptr<AppendLog> log_;  // Null when the file must be written afresh.
  std::uint64_t rewrite_at_bytes_ = 0;

  mutable std::mutex mutex_;
  std::condition_variable progress_;
  std::uint64_t wanted_ = 1;  // Counts notices.
  std::uint64_t tried_ = 0;
  bool healthy_ = true;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace plumbline::server
