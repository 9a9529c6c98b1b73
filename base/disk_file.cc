#include "base/disk_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace plumbline::inline base {

// Others may read it, as seismic tools do the archive, where its folder lets them.
DiskFile::DiskFile(std::filesystem::path path, Access access)
    : Descriptor(std::move(path), access == Access::kRead ? O_RDONLY : O_RDWR | O_CREAT, 0644) {}

std::uint64_t DiskFile::size_bytes() const {
  struct stat status{};
  if (::fstat(number(), &status) != 0) fail("measure");
  return status.st_size;
}

void DiskFile::append(std::uint64_t end, std::string_view bytes) {
  try {
    write(end, bytes);
  } catch (const std::system_error&) {
    if (size_bytes() > end) truncate(end);
    throw;
  }
}

void DiskFile::truncate(std::uint64_t size_bytes) {
  if (::ftruncate(number(), size_bytes) != 0) fail("shorten");
}

void DiskFile::forget_cache() const {
  ::posix_fadvise(number(), 0, 0, POSIX_FADV_DONTNEED);
}

std::string read_whole_file(const std::filesystem::path& path) {
  const DiskFile file(path, DiskFile::Access::kRead);
  return file.read(0, file.size_bytes());
}

bool is_missing_file(const std::system_error& error) {
  return error.code().value() == ENOENT || error.code().value() == ENOTDIR;
}

bool is_full_disk(const std::system_error& error) {
  const int code = error.code().value();
  return code == ENOSPC || code == EDQUOT || code == EFBIG;
}

void sync_folder_of(const std::filesystem::path& path) {
  DiskFile(path.has_parent_path() ? path.parent_path() : ".", DiskFile::Access::kRead).sync();
}

}  // namespace plumbline::inline base
