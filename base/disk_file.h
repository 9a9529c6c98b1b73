#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace plumbline::inline base {

// An open file or folder. Every failure is a std::system_error that names the path.
class DiskFile {
 public:
  enum class Access { kRead, kWrite };  // Writing creates the file where there is none.

  DiskFile(std::filesystem::path path, Access access);
  ~DiskFile();
  DiskFile(const DiskFile&) = delete;
  DiskFile& operator=(const DiskFile&) = delete;

  std::uint64_t size_bytes() const;
  // Fewer than `count` bytes only at the end of the file.
  std::string read(std::uint64_t offset, std::size_t count) const;
  // Writes at `end`, the file's size. After a failure the file has that size again.
  void append(std::uint64_t end, std::string_view bytes);
  void truncate(std::uint64_t size_bytes);
  void sync();
  // Syncs every file on the same file system, at the price of one sync.
  void sync_file_system();
  // After a failed sync, Linux goes on showing what never reached the disk until this is called.
  void forget_cache() const;
  // Holds the file's advisory lock until it is closed. False when another holds it.
  bool try_lock();

 private:
  [[noreturn]] void fail(std::string_view action, int error) const;

  std::filesystem::path path_;
  int descriptor_ = -1;
};

// Makes the creation, renaming or removal of `path` survive a power cut.
void sync_folder_of(const std::filesystem::path& path);

}  // namespace plumbline::inline base
