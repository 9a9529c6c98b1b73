#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

#include "db/spool/limits.h"
#include "db/spool/segment.h"

namespace plumbline::db {

// The writes that the database has yet to take, by type and key, the latest under each. They pass
// through memory to disk on a thread of its own, and stay in memory while the disk refuses. After
// a crash, some that were already stored come again. Safe to use from any thread.
class Spool {
 public:
  struct Write {
    std::string key;
    std::string message;
    std::uint64_t number = 0;
    bool damaged = false;  // On disk while it waited, so it must not be stored.
  };

  // Takes up what an earlier run left in `folder`. Throws NewerVersion.
  Spool(std::filesystem::path folder, SpoolLimits limits);
  ~Spool();

  // Never waits for the disk. False when it is refused for want of room, which happens to
  // `expendable` writes at half of each limit.
  bool put(const std::string& type, const std::string& key, std::string message,
           bool expendable = false);
  // Returns once every earlier write is on disk or stored; false when the disk refuses.
  bool sync();

  // The oldest writes of a type, a few megabytes at most. They stay here until done(). One thread
  // takes.
  std::vector<Write> take(const std::string& type, std::size_t count);
  void done(const std::string& type, const Write& write);
  std::optional<std::string> find(const std::string& type, const std::string& key) const;

  // Writes are numbered from 1.
  std::uint64_t latest_number() const;
  bool holds_up_to(const std::string& type, std::uint64_t number) const;
  std::vector<std::string> types() const;
  std::size_t size() const;

  std::optional<std::string> disk_failure() const;
  // What was found damaged at the start.
  const std::optional<std::string>& damage() const { return damage_; }

 private:
  struct Entry;
  struct Snapshot;
  using EntryPointer = std::shared_ptr<Entry>;
  struct Queue {
    std::unordered_map<std::string, EntryPointer> by_key;
    std::map<std::uint64_t, EntryPointer> by_place;
  };
  struct File {
    std::optional<Segment> segment;
    std::size_t entries = 0;  // Those whose latest copy on disk is here.
  };

  void recover(const std::filesystem::path& path);
  // These need the mutex.
  EntryPointer renew(const std::string& type, const std::string& key, std::size_t size);
  void hold(Entry& entry, std::shared_ptr<const std::string> message);
  void locate(Entry& entry, std::shared_ptr<File> file, Segment::Extent extent);
  void enqueue(const EntryPointer& entry);
  // These run on the spool's thread.
  void run(const std::stop_token& stop);
  std::optional<std::string> flush(std::vector<EntryPointer>& entries);
  void commit(std::vector<Snapshot>& written);
  void compact();
  void remove_spent_files(bool newest_too);

  const std::filesystem::path folder_;
  const SpoolLimits limits_;
  std::optional<std::string> damage_;
  std::deque<std::shared_ptr<File>> files_;  // Oldest first.
  bool appending_ = false;                   // To the newest of them.
  std::uint64_t next_file_ = 1;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::map<std::string, Queue> queues_;
  std::vector<EntryPointer> unwritten_;
  std::uint64_t latest_number_ = 0;
  std::size_t size_ = 0;
  std::size_t waiting_bytes_ = 0;
  std::size_t held_bytes_ = 0;
  std::uint64_t syncs_asked_ = 0;
  std::uint64_t syncs_done_ = 0;
  std::optional<std::string> disk_failure_;
  std::jthread thread_;
};

}  // namespace plumbline::db
