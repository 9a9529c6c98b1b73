#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/disk_file.h"

namespace plumbline::inline base {

// Replaces the file so that a power cut leaves the old content or the new, never a mixture.
// Everything here throws std::system_error, naming the path, when the disk refuses.
void replace_file(const std::filesystem::path& path, std::string_view content);

// Makes `files`, and the folders that lead to them from `root`, survive a power cut. A file that no
// longer exists is passed over.
void sync_files(const std::filesystem::path& root, const std::vector<std::string>& files);

// The envelope for a small binary file that is written whole: a mark, a length, a CRC, the content.
std::string with_checksum(std::string_view content);
// The content; nothing for bytes that are empty, cut, extended or changed.
std::optional<std::string> without_checksum(std::string_view bytes);

// A file of checksummed entries that only grows. Not safe for two threads at once.
class AppendLog {
 public:
  // Creates the file or passes each whole entry to `replay`, and cuts off a torn last one.
  // What follows a damaged entry is cut off too, and kept in <path>.damaged.
  AppendLog(const std::filesystem::path& path, const std::function<void(std::string_view)>& replay);

  // The entry survives this process's death at once, and a power cut after sync(). A failed append
  // leaves the log as it was.
  void append(std::string_view entry);
  void sync();
  std::uint64_t size_bytes() const { return size_bytes_; }

 private:
  DiskFile file_;
  std::uint64_t size_bytes_ = 0;
};

// Passes each whole entry of an AppendLog to `replay` and changes nothing, so it is safe while
// another process writes the log.
void read_log(const std::filesystem::path& path,
              const std::function<void(std::string_view)>& replay);

}  // namespace plumbline::inline base
