#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "ingest/archive/archive.h"
#include "ingest/archive/building_samples.h"
#include "ingest/archive/journal.h"

namespace plumbline::ingest {

// Moves batches from memory to disk. One thread writes them to the journal and acknowledges them;
// another files them as miniSEED now and then, and only then are they let go.
//
// Of the memory allowed: at a quarter in the journal, filing starts; at half, the journal waits for
// it; while the disk refuses, the oldest batches that are not in the journal are forgotten above
// three quarters; and when all is used it is full().
class WriteBehind {
 public:
  // `recovered` were found in the journal.
  WriteBehind(std::filesystem::path folder, const ArchiveOptions& options,
              std::vector<BatchPointer> recovered);
  ~WriteBehind();

  bool full() const { return held_bytes_ >= options_.memory_bytes; }
  // `durable` hears of success once this batch, if any, and all before it are in the journal.
  void enqueue(BatchPointer batch, Archive::Durable durable);
  // For samples that came while it was full. `durable` hears so in its turn.
  void refuse(Archive::Durable durable);
  // No later batch goes into the journal until `step` has succeeded.
  void precede(Archive::Step step);

  // Returns why not, unless all that was enqueued is now in the files.
  std::optional<std::string> flush();
  std::optional<std::string> failure() const;

  // One round of each thread's work. The first returns how long to pause before the next.
  std::chrono::milliseconds write_journal();
  std::optional<std::string> file_journal();

 private:
  using Clock = std::chrono::steady_clock;
  using Failure = std::optional<std::string>;
  struct Request {
    BatchPointer batch;
    Archive::Durable durable;
    bool refused = false;
    Archive::Step step;
  };

  void push(Request request);
  void take_requests(std::vector<Request>& round);
  void run_journal();
  Failure journal_backlog(bool failing);
  void run_filing();
  void note_progress();
  bool write_files();

  const std::filesystem::path folder_;
  const ArchiveOptions options_;
  std::atomic<std::size_t> held_bytes_ = 0;
  // When the journal's thread last got on with its work. The end of time while it has none.
  std::atomic<Clock::time_point> progress_time_ = Clock::time_point::max();
  std::atomic<Clock::time_point> filing_deadline_ = Clock::time_point::max();

  mutable std::mutex mutex_;
  std::condition_variable journal_wake_;
  std::condition_variable filing_wake_;
  std::vector<Request> requests_;
  std::size_t journalled_bytes_ = 0;
  Failure journal_failure_;
  Failure filing_failure_;
  bool stopping_ = false;

  // Only the journal's thread touches these.
  std::deque<Archive::Step> steps_;
  std::deque<BatchPointer> backlog_;  // Not in the journal yet.

  std::mutex journal_mutex_;
  Journal journal_;
  std::vector<BatchPointer> unsealed_;

  std::mutex filing_mutex_;
  std::vector<BatchPointer> sealed_;

  std::thread journal_thread_;
  std::thread filing_thread_;
};

}  // namespace plumbline::ingest
