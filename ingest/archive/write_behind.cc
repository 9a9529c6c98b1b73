#include "ingest/archive/write_behind.h"

#include <algorithm>
#include <future>
#include <utility>

#include "base/thread_priority.h"

namespace plumbline::ingest {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kJournalRetry{100};
constexpr milliseconds kFilingRetry{1000};
// How long filing may take at shutdown. What is not filed by then stays in the journal.
constexpr milliseconds kLastFiling{1500};
constexpr std::string_view kFull = "the disk is not keeping up, and the archive's memory is full";
constexpr std::string_view kTooManyWait = "the disk is not keeping up, and too many writes wait";
constexpr std::string_view kStalled = "the disk does not answer";

// A sync costs the same for one sender or for hundreds, so many are made to share one. A lone
// sender that waits for each acknowledgement is not held up.
milliseconds pause_after(std::size_t changes_of_building) {
  constexpr milliseconds kForEach{2};
  constexpr milliseconds kLongest{25};
  return std::min<milliseconds>(kLongest, kForEach * changes_of_building);
}

}  // namespace

WriteBehind::WriteBehind(std::filesystem::path folder, const ArchiveOptions& options,
                         std::vector<BatchPointer> recovered, LatestWrites latest)
    : folder_(std::move(folder)),
      options_(options),
      journal_(folder_),
      unsealed_(std::move(recovered)),
      filer_(folder_, journal_, std::move(latest), options.memory_bytes / 8) {
  for (const BatchPointer& batch : unsealed_) journalled_bytes_ += batch->memory_bytes();
  held_bytes_ = journalled_bytes_;
  if (!options_.threads) return;
  journal_thread_ = std::thread([this] { run_journal(); });
  filing_thread_ = std::thread([this] { run_filing(); });
}

WriteBehind::~WriteBehind() {
  if (!options_.threads) {
    write_journal();
    file_journal();
    return;
  }
  filing_deadline_ = Clock::now() + kLastFiling;
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  journal_wake_.notify_all();
  filing_wake_.notify_all();
  journal_thread_.join();
  filing_thread_.join();
  file_journal();
}

void WriteBehind::enqueue(BatchPointer batch, Archive::Durable durable) {
  if (batch) held_bytes_ += batch->memory_bytes();
  push({std::move(batch), std::move(durable)});
}

std::optional<std::string> WriteBehind::refusal(const BuildingSamples& building) const {
  if (too_many_wait()) return Failure(kTooManyWait);
  return full() ? Failure(kFull) : building.refusal();
}

void WriteBehind::refuse(Archive::Durable durable, std::string reason) {
  if (!durable) return;
  if (too_many_wait()) return durable(reason);
  push({.durable = std::move(durable), .refusal = std::move(reason)});
}

void WriteBehind::prune(BuildingSamples& building, TimeNs midnight_ns,
                        std::span<const TimeWindow> spared) {
  const std::scoped_lock lock(filing_mutex_);
  filer_.prune(building, midnight_ns, spared);
}

void WriteBehind::push(Request request) {
  ++unanswered_;
  std::unique_lock lock(mutex_);
  requests_.push_back(std::move(request));
  if (requests_.size() > 1) return;
  lock.unlock();
  journal_wake_.notify_all();
}

std::optional<std::string> WriteBehind::flush() {
  const auto answer = std::make_shared<std::promise<Failure>>();
  std::future<Failure> answered = answer->get_future();
  enqueue(nullptr, [answer](const Failure& failure) { answer->set_value(failure); });
  if (!options_.threads) write_journal();
  const Failure journal_failure = answered.get();
  const Failure filing_failure = file_journal();
  return journal_failure ? journal_failure : filing_failure;
}

std::optional<std::string> WriteBehind::failure() const {
  const std::scoped_lock lock(mutex_);
  if (journal_failure_) return journal_failure_;
  if (filing_failure_) return filing_failure_;
  const std::chrono::duration<double> longest(options_.longest_write_s);
  if (options_.threads && Clock::now() - progress_time_.load() > longest) return Failure(kStalled);
  if (too_many_wait()) return Failure(kTooManyWait);
  return full() ? Failure(kFull) : building_failure_;
}

void WriteBehind::take_requests(std::vector<Request>& round) {
  std::vector<Request> taken;
  {
    const std::scoped_lock lock(mutex_);
    taken.swap(requests_);
  }
  for (Request& request : taken) {
    if (request.batch) backlog_.push_back(std::move(request.batch));
    round.push_back(std::move(request));
  }
}

void WriteBehind::note_progress() {
  if (options_.threads) progress_time_ = Clock::now();
}

void WriteBehind::run_journal() {
  set_thread_priority("journal", Priority::kFastPath);
  for (bool last = false; !last;) {
    {
      std::unique_lock lock(mutex_);
      progress_time_ = Clock::time_point::max();
      journal_wake_.wait(lock,
                         [&] { return stopping_ || !requests_.empty() || !backlog_.empty(); });
      last = stopping_;
    }
    const milliseconds pause = write_journal();
    if (!last) std::this_thread::sleep_for(pause);
  }
}

milliseconds WriteBehind::write_journal() {
  const bool was_failing = journal_failure_.has_value();  // Only this thread writes it.
  std::vector<Request> round;
  take_requests(round);
  std::size_t changes_of_building = 0;
  for (std::size_t i = 1; i < backlog_.size() && !was_failing; ++i) {
    changes_of_building += backlog_[i]->building != backlog_[i - 1]->building;
  }

  const Failure failure = journal_backlog(was_failing);
  if (failure) {
    for (; !backlog_.empty() && held_bytes_ > options_.memory_bytes / 4 * 3; backlog_.pop_front()) {
      backlog_.front()->building->forget(*backlog_.front());
      held_bytes_ -= backlog_.front()->memory_bytes();
    }
    // Requests that came meanwhile may have been taken for repeats of what was just dropped. They
    // are failed now, so that no later success acknowledges them.
    take_requests(round);
  }
  {
    const std::scoped_lock lock(mutex_);
    journal_failure_ = failure;
  }
  for (const Request& request : round) {
    note_progress();
    if (request.durable) request.durable(failure ? failure : request.refusal);
    --unanswered_;
  }
  return failure ? kJournalRetry : pause_after(changes_of_building);
}

WriteBehind::Failure WriteBehind::journal_backlog(bool failing) {
  constexpr std::size_t kPieceBytes = 8 << 20;
  constexpr std::size_t kTrialBytes = 64 << 10;
  for (; !backlog_.empty(); failing = false) {
    note_progress();
    {
      std::unique_lock lock(mutex_);
      const auto has_room = [&] { return journalled_bytes_ < options_.memory_bytes / 2; };
      if (options_.threads) {
        journal_wake_.wait(lock, [&] { return has_room() || filing_failure_ || stopping_; });
      } else if (!has_room()) {
        lock.unlock();
        file_journal();
        lock.lock();
      }
      if (!has_room() && filing_failure_) return filing_failure_;
    }
    const std::size_t most =
        std::min(failing ? kTrialBytes : kPieceBytes, options_.memory_bytes / 8);
    std::string piece;
    std::size_t memory_bytes = 0;
    auto end = backlog_.begin();
    for (; end != backlog_.end() && memory_bytes <= most; ++end) {
      piece += (*end)->bytes;
      memory_bytes += (*end)->memory_bytes();
    }
    const std::scoped_lock journal_lock(journal_mutex_);
    try {
      journal_.write(piece);
    } catch (const std::exception& error) {
      return error.what();
    }
    std::move(backlog_.begin(), end, std::back_inserter(unsealed_));
    backlog_.erase(backlog_.begin(), end);
    const std::scoped_lock lock(mutex_);
    journalled_bytes_ += memory_bytes;
    if (journalled_bytes_ >= options_.memory_bytes / 4) filing_wake_.notify_all();
  }
  return std::nullopt;
}

void WriteBehind::run_filing() {
  // The journal stops when too much is unfiled, so a long earthquake must not starve this.
  set_thread_priority("filing", Priority::kFastPath);
  const std::chrono::nanoseconds interval(to_ns(options_.filing_interval_s));
  std::unique_lock lock(mutex_);
  while (true) {
    const auto due = [&] { return journalled_bytes_ >= options_.memory_bytes / 4; };
    if (retry_filing_) {
      filing_wake_.wait_for(lock, kFilingRetry,
                            [&] { return stopping_ || (due() && !filing_failure_); });
    } else {
      filing_wake_.wait_for(lock, interval, [&] { return stopping_ || retry_filing_ || due(); });
    }
    if (stopping_) return;
    lock.unlock();
    file_journal();
    lock.lock();
  }
}

WriteBehind::Failure WriteBehind::file_journal() {
  const std::scoped_lock filing_lock(filing_mutex_);
  std::unique_lock journal_lock(journal_mutex_);
  const std::uint64_t first_open_log = journal_.seal();
  std::vector<BatchPointer> sealed = std::exchange(unsealed_, {});
  journal_lock.unlock();

  filer_.add(std::move(sealed));
  const Filer::Outcome outcome = filer_.file(first_open_log, [this] {
    return options_.threads && Clock::now() > filing_deadline_.load();
  });
  Failure failure = outcome.failure ? outcome.failure : outcome.building_failure;
  held_bytes_ -= outcome.released_bytes;
  {
    const std::scoped_lock lock(mutex_);
    journalled_bytes_ -= outcome.taken_bytes;
    filing_failure_ = outcome.failure;
    building_failure_ = outcome.building_failure;
    retry_filing_ = failure && !outcome.filed_any;
  }
  journal_wake_.notify_all();
  filing_wake_.notify_all();
  return failure;
}

}  // namespace plumbline::ingest
