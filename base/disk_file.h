#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>

#include "base/descriptor.h"

namespace plumbline::inline base {

// An open file of stored data, or a folder. Every failure is a std::system_error that names the
// path.
class DiskFile : public Descriptor {
 public:
  enum class Access { kRead, kWrite };  // Writing creates the file where there is none.

  DiskFile(std::filesystem::path path, Access access);

  std::uint64_t size_bytes() const;
  // Writes at `end`, the file's size. After a failure the file has that size again.
  void append(std::uint64_t end, std::string_view bytes);
  void truncate(std::uint64_t size_bytes);
  // After a failed sync, Linux goes on showing what never reached the disk until this is called.
  void forget_cache() const;
};

std::string read_whole_file(const std::filesystem::path& path);

// Whether the error says that there is no such file,
bool is_missing_file(const std::system_error& error);
// or that the disk, or this process's share of it, is full.
bool is_full_disk(const std::system_error& error);

// Makes the creation, renaming or removal of `path` survive a power cut.
void sync_folder_of(const std::filesystem::path& path);

}  // namespace plumbline::inline base
