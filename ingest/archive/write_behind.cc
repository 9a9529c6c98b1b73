#include "ingest/archive/write_behind.h"

#include <algorithm>
#include <future>
#include <map>
#include <set>

namespace plumbline::ingest {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kJournalRetry{100};
constexpr milliseconds kFilingRetry{1000};
// Filing on the way out leaves tidy files. What does not fit in this stays in the journal.
constexpr milliseconds kLastFiling{1500};
constexpr std::string_view kFull = "the disk is not keeping up, and the archive's memory is full";
constexpr std::string_view kStalled = "the disk does not answer";

// A sync costs the same for one sender or for hundreds, so many are made to share one. A lone
// sender that waits for each acknowledgement is not held up.
milliseconds pause_after(std::size_t changes_of_building) {
  constexpr milliseconds kForEach{2};
  constexpr milliseconds kLongest{25};
  return std::min<milliseconds>(kLongest, kForEach * changes_of_building);
}

// Syncing the whole file system also waits for other programs' writes, but beats thousands of
// syncs.
void sync_files(const std::filesystem::path& root, const std::vector<std::string>& files) {
  constexpr std::size_t kMostSyncedSingly = 64;
  if (files.size() > kMostSyncedSingly) {
    return DiskFile(root, DiskFile::Access::kRead).sync_file_system();
  }
  std::set<std::filesystem::path> with_folders;
  for (const std::string& file : files) {
    std::filesystem::path path = root;
    with_folders.insert(path);
    for (const auto& part : std::filesystem::path(file).lexically_relative(root)) {
      with_folders.insert(path /= part);
    }
  }
  for (const auto& path : with_folders) {
    if (std::filesystem::exists(path)) DiskFile(path, DiskFile::Access::kRead).sync();
  }
}

}  // namespace

WriteBehind::WriteBehind(std::filesystem::path folder, const ArchiveOptions& options,
                         std::vector<ParcelPointer> recovered)
    : folder_(std::move(folder)),
      options_(options),
      journal_(folder_),
      unsealed_(std::move(recovered)) {
  for (const ParcelPointer& parcel : unsealed_) journalled_bytes_ += parcel->memory_bytes();
  held_bytes_ = journalled_bytes_;
  journal_thread_ = std::thread([this] { run_journal(); });
  filing_thread_ = std::thread([this] { run_filing(); });
}

WriteBehind::~WriteBehind() {
  filing_deadline_ = Clock::now() + kLastFiling;
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  journal_wake_.notify_all();
  filing_wake_.notify_all();
  journal_thread_.join();
  filing_thread_.join();
  file_journalled();
}

void WriteBehind::enqueue(ParcelPointer parcel, Archive::Durable durable) {
  if (parcel) held_bytes_ += parcel->memory_bytes();
  push({std::move(parcel), std::move(durable)});
}

void WriteBehind::refuse(Archive::Durable durable) {
  push({.durable = std::move(durable), .refused = true});
}

void WriteBehind::precede(Archive::Step step) {
  push({.step = std::move(step)});
}

void WriteBehind::push(Request request) {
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
  const Failure journal_failure = answered.get();
  const Failure filing_failure = file_journalled();
  return journal_failure ? journal_failure : filing_failure;
}

std::optional<std::string> WriteBehind::failure() const {
  const std::scoped_lock lock(mutex_);
  if (journal_failure_) return journal_failure_;
  if (filing_failure_) return filing_failure_;
  const std::chrono::duration<double> longest(options_.longest_write_s);
  if (Clock::now() - progress_time_.load() > longest) return Failure(kStalled);
  return full() ? Failure(kFull) : std::nullopt;
}

void WriteBehind::take_requests(std::vector<Request>& batch) {
  std::vector<Request> taken;
  {
    const std::scoped_lock lock(mutex_);
    taken.swap(requests_);
  }
  for (Request& request : taken) {
    if (request.step) steps_.push_back(std::move(request.step));
    if (request.parcel) backlog_.push_back(std::move(request.parcel));
    batch.push_back(std::move(request));
  }
}

void WriteBehind::run_journal() {
  Failure failure;
  for (bool last = false; !last;) {
    {
      std::unique_lock lock(mutex_);
      progress_time_ = Clock::time_point::max();
      journal_wake_.wait(lock, [&] {
        return stopping_ || !requests_.empty() || !steps_.empty() || !backlog_.empty();
      });
      last = stopping_;
    }
    std::vector<Request> batch;
    take_requests(batch);
    std::size_t changes_of_building = 0;
    for (std::size_t i = 1; i < backlog_.size() && !failure; ++i) {
      changes_of_building += backlog_[i]->building != backlog_[i - 1]->building;
    }

    failure = journal_backlog(failure.has_value());
    if (failure) {
      for (; !backlog_.empty() && held_bytes_ > options_.memory_bytes / 4 * 3;
           backlog_.pop_front()) {
        backlog_.front()->building->forget(*backlog_.front());
        held_bytes_ -= backlog_.front()->memory_bytes();
      }
      // These may repeat what was just forgotten, so no later success must answer them.
      take_requests(batch);
    }
    {
      const std::scoped_lock lock(mutex_);
      journal_failure_ = failure;
    }
    for (const Request& request : batch) {
      progress_time_ = Clock::now();
      if (request.durable) request.durable(request.refused && !failure ? Failure(kFull) : failure);
    }
    if (!last)
      std::this_thread::sleep_for(failure ? kJournalRetry : pause_after(changes_of_building));
  }
}

WriteBehind::Failure WriteBehind::journal_backlog(bool failing) {
  constexpr std::size_t kPieceBytes = 8 << 20;
  constexpr std::size_t kTrialBytes = 64 << 10;
  for (; !steps_.empty(); steps_.pop_front()) {
    progress_time_ = Clock::now();
    if (Failure failure = steps_.front()()) return failure;
  }
  for (; !backlog_.empty(); failing = false) {
    progress_time_ = Clock::now();
    {
      std::unique_lock lock(mutex_);
      const auto has_room = [&] { return journalled_bytes_ < options_.memory_bytes / 2; };
      journal_wake_.wait(lock, [&] { return has_room() || filing_failure_ || stopping_; });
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
  const std::chrono::nanoseconds interval(to_ns(options_.filing_interval_s));
  std::unique_lock lock(mutex_);
  while (true) {
    if (filing_failure_) {
      filing_wake_.wait_for(lock, kFilingRetry, [&] { return stopping_; });
    } else {
      filing_wake_.wait_for(lock, interval, [&] {
        return stopping_ || filing_failure_ || journalled_bytes_ >= options_.memory_bytes / 4;
      });
    }
    if (stopping_) return;
    lock.unlock();
    file_journalled();
    lock.lock();
  }
}

WriteBehind::Failure WriteBehind::file_journalled() {
  const std::scoped_lock filing_lock(filing_mutex_);
  std::uint64_t first_open_log = 0;
  {
    const std::scoped_lock lock(journal_mutex_);
    first_open_log = journal_.seal();
    std::ranges::move(unsealed_, std::back_inserter(sealed_));
    unsealed_.clear();
  }
  Failure failure;
  std::size_t released_bytes = 0;
  try {
    if (!write_files()) return "the archive is closing";
    journal_.remove_before(first_open_log);
    for (const ParcelPointer& parcel : sealed_) {
      parcel->building->release(*parcel);
      released_bytes += parcel->memory_bytes();
    }
    sealed_.clear();
  } catch (const std::exception& error) {
    failure = error.what();
  }
  held_bytes_ -= released_bytes;
  {
    const std::scoped_lock lock(mutex_);
    journalled_bytes_ -= released_bytes;
    filing_failure_ = failure;
  }
  journal_wake_.notify_all();
  filing_wake_.notify_all();
  return failure;
}

// False when it ran out of time.
bool WriteBehind::write_files() {
  constexpr std::size_t kMostParcelsAtOnce = 4096;  // So that the time is looked at often enough.
  std::map<BuildingSamples*, std::vector<ParcelPointer>> buildings;
  for (const ParcelPointer& parcel : sealed_) buildings[parcel->building].push_back(parcel);
  std::vector<std::string> touched;
  for (const auto& [building, parcels] : buildings) {
    for (std::size_t done = 0; done < parcels.size(); done += kMostParcelsAtOnce) {
      if (Clock::now() > filing_deadline_.load()) return false;
      const std::size_t count = std::min(kMostParcelsAtOnce, parcels.size() - done);
      building->file(std::span(parcels).subspan(done, count), touched);
    }
  }
  try {
    sync_files(folder_, touched);
  } catch (const std::system_error&) {
    // Or the next attempt would find the samples in the files, and their sync would succeed.
    for (const std::string& file : touched) DiskFile(file, DiskFile::Access::kRead).forget_cache();
    throw;
  }
  return true;
}

}  // namespace plumbline::ingest
