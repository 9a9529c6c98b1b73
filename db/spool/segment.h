#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <set>
#include <string>
#include <string_view>

#include "base/descriptor.h"

namespace plumbline::db {

// One file of the spool: the line "plumbline-spool 1", then frames of
//
//   length (4 bytes) | CRC-32 of the rest (4) | key's length (4) | type, NUL, key, message
//
// with numbers in little-endian order. Failures of the disk are std::system_error.
class Segment {
 public:
  struct Extent {
    std::uint64_t offset = 0;
    std::size_t size = 0;
    std::uint32_t crc = 0;  // CRC-32C of the message, to find damage since it was written or found.
  };
  using Found = std::function<void(const std::string& type, const std::string& key, Extent)>;

  // Creates the file.
  explicit Segment(const std::filesystem::path& path);
  // Opens one that an earlier run left, never to append to it, and passes on each whole frame. A
  // torn end is left out. Throws NewerVersion.
  Segment(const std::filesystem::path& path, const Found& found);

  // Returns where `message` is.
  Extent append(std::string_view type, std::string_view key, std::string_view message);
  void sync();
  void discard_unsynced();
  // Safe beside the other calls, and after the file is removed.
  std::string read(Extent extent) const { return file_.read(extent.offset, extent.size); }

  const std::filesystem::path& path() const { return file_.path(); }
  std::uint64_t size_bytes() const { return size_bytes_; }
  // Something other than a torn end could not be read.
  bool damaged() const { return damaged_; }

 private:
  Descriptor file_;
  std::uint64_t size_bytes_ = 0;
  std::uint64_t synced_bytes_ = 0;
  bool damaged_ = false;
};

// Oldest first. The folder need not exist.
std::set<std::filesystem::path> segment_files(const std::filesystem::path& folder);

}  // namespace plumbline::db
