#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/disk_file.h"

namespace plumbline::inline base {

// A file of checksummed entries that only grows, and its mirror, which has the same bytes. A log is
// written by one run of the program; the next reads it and starts another. Not safe for two threads
// at once. Failures of the disk are std::system_error.
class AppendLog {
 public:
  // Creates both files, in place of any that are there.
  explicit AppendLog(const std::filesystem::path& path);

  // Returns once the entries are on disk twice. The mirror is written after the file has synced, so
  // an entry that only the mirror has shows damage, and never a power cut.
  void append(std::span<const std::string> entries);
  // False after a failed sync. Linux forgets those pages and would report the next sync as good, so
  // a new log must be started. Any other failure leaves the log as it was.
  bool usable() const { return usable_; }
  std::uint64_t size_bytes() const { return size_bytes_; }

 private:
  void write_both(std::string_view bytes);

  DiskFile file_;
  DiskFile mirror_;
  std::uint64_t size_bytes_ = 0;
  bool usable_ = true;
};

struct LogDamage {
  // The copies that are damaged, unreadable, or missing although the other has entries.
  std::vector<std::filesystem::path> files;
  bool entries_lost = false;  // False when each entry is sound in one copy or the other.
};

// Passes on, in order, each entry that is sound in the file or in its mirror. Neither need exist.
// Changes nothing, so it is safe while another process writes the log, though it may then report
// damage that is none. Throws std::runtime_error only for a log that a newer version wrote.
LogDamage read_log(const std::filesystem::path& path,
                   const std::function<void(std::string_view)>& replay);

}  // namespace plumbline::inline base
