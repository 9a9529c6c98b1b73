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
#include "ingest/archive/filer.h"
#include "ingest/archive/journal.h"

namespace plumbline::ingest {

// Moves batches from memory to disk. One thread writes them to the journal and acknowledges them.
// Another files them as miniSEED now and then, and only then is their memory freed.
//
// The limits, as shares of ArchiveOptions::memory_bytes:
//   1/8  waits for folders that refuse: those buildings are refused new samples.
//   1/4  is in the journal: filing starts.
//   1/2  is in the journal: the journal waits for filing.
//   3/4  is used while the disk refuses: the oldest batches not in the journal are dropped.
//   all  is used: every building is refused new samples.
class WriteBehind {
 public:
  // `recovered` were found in the journal.
  WriteBehind(std::filesystem::path folder, const ArchiveOptions& options,
              std::vector<BatchPointer> recovered, LatestWrites latest);
  ~WriteBehind();

  // Why a building's samples cannot be taken at present.
  std::optional<std::string> refusal(const BuildingSamples& building) const;
  // `durable` hears of success once this batch, if any, and all before it are in the journal.
  void enqueue(BatchPointer batch, Archive::Durable durable);
  // Gives `durable` the reason in its turn, or at once if too many requests wait already.
  void refuse(Archive::Durable durable, std::string reason);

  // Holds up filing meanwhile, but not the journal.
  void prune(BuildingSamples& building, TimeNs midnight_ns, std::span<const TimeWindow> spared);

  // Files all that was enqueued. Returns the reason if it cannot.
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
    Failure refusal;
  };

  bool full() const { return held_bytes_ >= options_.memory_bytes; }
  bool too_many_wait() const { return unanswered_ >= options_.most_waiting_appends; }
  void push(Request request);
  void take_requests(std::vector<Request>& round);
  void run_journal();
  Failure journal_backlog(bool failing);
  void run_filing();
  void note_progress();

  const std::filesystem::path folder_;
  const ArchiveOptions options_;
  std::atomic<std::size_t> held_bytes_ = 0;
  std::atomic<std::size_t> unanswered_ = 0;  // Requests.
  // When the journal's thread last made progress, or the latest possible time while it is idle.
  std::atomic<Clock::time_point> progress_time_ = Clock::time_point::max();
  std::atomic<Clock::time_point> filing_deadline_ = Clock::time_point::max();

  mutable std::mutex mutex_;
  std::condition_variable journal_wake_;
  std::condition_variable filing_wake_;
  std::vector<Request> requests_;
  std::size_t journalled_bytes_ = 0;
  Failure journal_failure_;
  Failure filing_failure_;  // For every building.
  Failure building_failure_;
  bool retry_filing_ = false;  // Soon, since the last round filed nothing.
  bool stopping_ = false;

  // Only the journal's thread touches these.
  std::deque<BatchPointer> backlog_;  // Not in the journal yet.

  std::mutex journal_mutex_;
  Journal journal_;
  std::vector<BatchPointer> unsealed_;

  std::mutex filing_mutex_;
  Filer filer_;

  std::thread journal_thread_;
  std::thread filing_thread_;
};

}  // namespace plumbline::ingest
