#include "db/spool/spool.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <system_error>

#include "base/crc32c.h"
#include "base/thread_priority.h"

namespace plumbline::db {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr std::size_t kEntryBytes = 512;  // What an entry costs besides its message, at most.
constexpr std::size_t kTakeBytes = std::size_t{4} << 20;
constexpr auto kGatherTime = 20ms;  // Writes within it share one sync.
constexpr auto kIdleTime = 1s;      // Also between attempts on a disk that refuses.

}  // namespace

struct Spool::Entry {
  std::string type;
  std::string key;
  std::uint64_t number = 0;  // Of its latest write.
  // The first of its writes that is not stored. A key that is often replaced keeps its turn.
  std::uint64_t place = 0;
  std::uint64_t first_since_taken = 0;
  std::size_t size = 0;
  std::shared_ptr<const std::string> message;  // Until the latest write is on disk.
  std::shared_ptr<File> file;  // The latest copy on disk, perhaps of an older write.
  Segment::Extent extent;
  bool queued = false;  // For the disk.
  bool stored = false;
};

// An entry as it was at one moment, for use without the mutex.
struct Spool::Snapshot {
  explicit Snapshot(EntryPointer of)
      : entry(std::move(of)),
        number(entry->number),
        message(entry->message),
        file(entry->file),
        extent(entry->extent) {}

  std::string read() const { return message ? *message : file->segment->read(extent); }
  bool is_damaged(std::string_view bytes) const { return !message && crc32c(bytes) != extent.crc; }

  EntryPointer entry;
  std::uint64_t number;
  std::shared_ptr<const std::string> message;
  std::shared_ptr<File> file;
  Segment::Extent extent;
};

Spool::Spool(fs::path folder, SpoolLimits limits) : folder_(std::move(folder)), limits_(limits) {
  for (const fs::path& path : segment_files(folder_)) recover(path);
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

Spool::~Spool() = default;

void Spool::recover(const fs::path& path) {
  const std::string name = path.stem();
  std::from_chars(name.data(), name.data() + name.size(), next_file_);
  ++next_file_;
  const fs::path kept = fs::path(path).replace_extension(".damaged");
  std::error_code ignored;
  try {
    const auto file = std::make_shared<File>();
    file->segment.emplace(path, [&](const auto& type, const auto& key, Segment::Extent extent) {
      locate(*renew(type, key, extent.size), file, extent);
    });
    files_.push_back(file);
    if (!file->segment->damaged()) return;
    fs::create_hard_link(path, kept, ignored);
  } catch (const std::system_error&) {
    // Left in place, it might be readable at a later start, and be stored over newer writes.
    fs::rename(path, kept, ignored);
  }
  damage_ = "some results that waited for the database were damaged on disk: " + kept.string();
}

Spool::EntryPointer Spool::renew(const std::string& type, const std::string& key,
                                 std::size_t size) {
  Queue& queue = queues_[type];
  EntryPointer& entry = queue.by_key[key];
  ++latest_number_;
  if (!entry) {
    entry = std::make_shared<Entry>(Entry{.type = type, .key = key, .place = latest_number_});
    queue.by_place[entry->place] = entry;
    ++size_;
  }
  if (entry->first_since_taken == 0) entry->first_since_taken = latest_number_;
  entry->number = latest_number_;
  waiting_bytes_ += size - entry->size;
  entry->size = size;
  return entry;
}

void Spool::hold(Entry& entry, std::shared_ptr<const std::string> message) {
  if (entry.message) held_bytes_ -= entry.message->size();
  entry.message = std::move(message);
  if (entry.message) held_bytes_ += entry.message->size();
}

void Spool::locate(Entry& entry, std::shared_ptr<File> file, Segment::Extent extent) {
  if (entry.file) --entry.file->entries;
  entry.file = std::move(file);
  entry.extent = extent;
  if (entry.file) ++entry.file->entries;
}

void Spool::enqueue(const EntryPointer& entry) {
  if (!std::exchange(entry->queued, true)) unwritten_.push_back(entry);
}

bool Spool::put(const std::string& type, const std::string& key, std::string message,
                bool expendable) {
  const auto held = std::make_shared<const std::string>(std::move(message));
  const std::lock_guard lock(mutex_);
  std::size_t waiting = waiting_bytes_ + held->size();
  std::size_t memory = held_bytes_ + held->size() + (size_ + 1) * kEntryBytes;
  const auto& by_key = queues_[type].by_key;
  if (const auto old = by_key.find(key); old != by_key.end()) {
    waiting -= old->second->size;
    memory -= kEntryBytes + (old->second->message ? old->second->size : 0);
  }
  const std::size_t share = expendable ? 2 : 1;
  if (waiting > limits_.waiting_bytes / share || memory > limits_.memory_bytes / share) {
    return false;
  }
  const EntryPointer entry = renew(type, key, held->size());
  hold(*entry, held);
  const bool idle = unwritten_.empty();
  enqueue(entry);
  if (idle) changed_.notify_all();
  return true;
}

bool Spool::sync() {
  std::unique_lock lock(mutex_);
  const std::uint64_t ticket = ++syncs_asked_;
  changed_.notify_all();
  changed_.wait(lock, [&] { return syncs_done_ >= ticket; });
  return !disk_failure_;
}

std::vector<Spool::Write> Spool::take(const std::string& type, std::size_t count) {
  std::vector<Snapshot> oldest;
  {
    const std::lock_guard lock(mutex_);
    std::size_t bytes = 0;
    for (const auto& [place, entry] : queues_[type].by_place) {
      if (oldest.size() == count || bytes > kTakeBytes) break;
      entry->first_since_taken = 0;
      bytes += entry->size;
      oldest.emplace_back(entry);
    }
  }
  std::vector<Write> writes;
  writes.reserve(oldest.size());
  for (const Snapshot& taken : oldest) {
    Write& write = writes.emplace_back(Write{taken.entry->key, taken.read(), taken.number});
    write.damaged = taken.is_damaged(write.message);
  }
  return writes;
}

void Spool::done(const std::string& type, const Write& write) {
  const std::lock_guard lock(mutex_);
  Queue& queue = queues_[type];
  const EntryPointer entry = queue.by_key.at(write.key);
  queue.by_place.erase(entry->place);
  if (entry->number != write.number) {
    entry->place = entry->first_since_taken;
    queue.by_place[entry->place] = entry;
    return;
  }
  // If it has not reached the disk it still goes there: otherwise a crash could bring back an older
  // write of its key, with nothing after it.
  entry->stored = true;
  locate(*entry, nullptr, {});
  queue.by_key.erase(write.key);
  waiting_bytes_ -= entry->size;
  --size_;
}

std::optional<std::string> Spool::find(const std::string& type, const std::string& key) const {
  std::unique_lock lock(mutex_);
  const auto queue = queues_.find(type);
  if (queue == queues_.end() || !queue->second.by_key.contains(key)) return std::nullopt;
  const Snapshot found(queue->second.by_key.at(key));
  lock.unlock();
  std::string message = found.read();
  if (found.is_damaged(message)) return std::nullopt;
  return message;
}

std::uint64_t Spool::latest_number() const {
  const std::lock_guard lock(mutex_);
  return latest_number_;
}

bool Spool::holds_up_to(const std::string& type, std::uint64_t number) const {
  const std::lock_guard lock(mutex_);
  const auto queue = queues_.find(type);
  return queue != queues_.end() && !queue->second.by_place.empty() &&
         queue->second.by_place.begin()->first <= number;
}

std::vector<std::string> Spool::types() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> waiting;
  for (const auto& [type, queue] : queues_) {
    if (!queue.by_key.empty()) waiting.push_back(type);
  }
  return waiting;
}

std::size_t Spool::size() const {
  const std::lock_guard lock(mutex_);
  return size_;
}

std::optional<std::string> Spool::disk_failure() const {
  const std::lock_guard lock(mutex_);
  return disk_failure_;
}

void Spool::run(const std::stop_token& stop) {
  set_thread_priority("spool", Priority::kUpkeep);
  std::vector<EntryPointer> entries;  // Between rounds, those that the disk refused.
  for (bool last_round = false; !last_round;) {
    std::unique_lock lock(mutex_);
    const auto sync_asked = [this] { return syncs_asked_ > syncs_done_; };
    const bool busy = changed_.wait_for(lock, stop, kIdleTime, [&] {
      return sync_asked() || (!unwritten_.empty() && entries.empty());
    });
    changed_.wait_for(lock, stop, kGatherTime, sync_asked);
    last_round = stop.stop_requested();
    const std::uint64_t ticket = syncs_asked_;
    const std::vector<EntryPointer> added = std::exchange(unwritten_, {});
    lock.unlock();

    entries.insert(entries.end(), added.begin(), added.end());
    std::optional<std::string> failure = flush(entries);
    try {
      remove_spent_files(!busy || last_round || failure);
      if (!failure && !last_round) compact();
    } catch (const std::system_error& error) {
      failure = error.what();
    }

    lock.lock();
    disk_failure_ = std::move(failure);
    syncs_done_ = ticket;
    changed_.notify_all();
  }
}

// Leaves in `entries` those that are neither on disk nor stored.
std::optional<std::string> Spool::flush(std::vector<EntryPointer>& entries) {
  std::vector<Snapshot> written;
  try {
    for (const EntryPointer& entry : entries) {
      if (!appending_ || files_.back()->segment->size_bytes() >= limits_.file_bytes) {
        commit(written);
        if (fs::create_directories(folder_)) Descriptor(folder_ / "..", O_RDONLY).sync();
        const auto file = std::make_shared<File>();
        file->segment.emplace(folder_ / fmt::format("{:012}.spool", next_file_++));
        files_.push_back(file);
        appending_ = true;
      }
      std::unique_lock lock(mutex_);
      entry->queued = false;
      if (!entry->message) continue;
      Snapshot& copy = written.emplace_back(entry);
      lock.unlock();
      copy.extent = files_.back()->segment->append(entry->type, entry->key, *copy.message);
    }
    commit(written);
    entries.clear();
    return std::nullopt;
  } catch (const std::system_error& error) {
    if (appending_) files_.back()->segment->discard_unsynced();
    std::erase_if(entries, [this](const EntryPointer& entry) {
      const std::lock_guard lock(mutex_);
      if (entry->stored) hold(*entry, nullptr);
      entry->queued = entry->message != nullptr;
      return !entry->queued;
    });
    if (entries.empty()) return std::nullopt;
    return error.what();
  }
}

void Spool::commit(std::vector<Snapshot>& written) {
  if (written.empty()) return;
  files_.back()->segment->sync();
  for (const Snapshot& copy : written) {
    const std::lock_guard lock(mutex_);
    if (!copy.entry->stored) locate(*copy.entry, files_.back(), copy.extent);
    if (copy.entry->number == copy.number) hold(*copy.entry, nullptr);
  }
  written.clear();
}

// When the files are mostly replaced writes, queues what still waits in the oldest to be written
// again, which frees it.
void Spool::compact() {
  std::uint64_t file_bytes = 0;
  for (const auto& file : files_) file_bytes += file->segment->size_bytes();
  std::unique_lock lock(mutex_);
  if (file_bytes < 2 * (waiting_bytes_ + limits_.file_bytes) + size_ * kEntryBytes) return;
  lock.unlock();

  const std::shared_ptr<File> oldest = files_.front();
  const Segment index(oldest->segment->path(), [&](const auto& type, const auto& key, auto extent) {
    auto message = std::make_shared<const std::string>(oldest->segment->read(extent));
    const std::lock_guard guard(mutex_);
    const auto& by_key = queues_[type].by_key;
    const auto found = by_key.find(key);
    if (found == by_key.end()) return;
    const EntryPointer& entry = found->second;
    if (entry->message || entry->file != oldest || entry->extent.offset != extent.offset) return;
    hold(*entry, std::move(message));
    enqueue(entry);
  });
}

// Strictly oldest first: a write that outlived the one that replaced it would be stored over it.
void Spool::remove_spent_files(bool newest_too) {
  while (files_.size() > (appending_ && !newest_too ? 1 : 0)) {
    if (const std::lock_guard lock(mutex_); files_.front()->entries > 0) return;
    fs::remove(files_.front()->segment->path());
    files_.pop_front();
    appending_ = appending_ && !files_.empty();
    Descriptor(folder_, O_RDONLY).sync();
  }
}

}  // namespace plumbline::db
