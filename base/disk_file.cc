#include "base/disk_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace plumbline::inline base {

DiskFile::DiskFile(std::filesystem::path path, Access access) : path_(std::move(path)) {
  const int flags = access == Access::kRead ? O_RDONLY : O_RDWR | O_CREAT;
  descriptor_ = ::open(path_.c_str(), flags | O_CLOEXEC, 0644);
  if (descriptor_ < 0) fail("open", errno);
}

DiskFile::~DiskFile() {
  ::close(descriptor_);
}

std::uint64_t DiskFile::size_bytes() const {
  struct stat status{};
  if (::fstat(descriptor_, &status) != 0) fail("measure", errno);
  return status.st_size;
}

std::string DiskFile::read(std::uint64_t offset, std::size_t count) const {
  std::string bytes(count, '\0');
  std::size_t done = 0;
  while (done < count) {
    const ssize_t got = ::pread(descriptor_, bytes.data() + done, count - done, offset + done);
    if (got == 0) break;
    if (got > 0) done += got;
    if (got < 0 && errno != EINTR) fail("read", errno);
  }
  bytes.resize(done);
  return bytes;
}

void DiskFile::append(std::uint64_t end, std::string_view bytes) {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t put = ::pwrite(descriptor_, bytes.data() + done, bytes.size() - done, end + done);
    if (put >= 0) {
      done += put;
    } else if (const int error = errno; error != EINTR) {
      if (done > 0) truncate(end);
      fail("write", error);
    }
  }
}

void DiskFile::truncate(std::uint64_t size_bytes) {
  if (::ftruncate(descriptor_, size_bytes) != 0) fail("shorten", errno);
}

void DiskFile::sync() {
  if (::fsync(descriptor_) != 0) fail("sync", errno);
}

void DiskFile::sync_file_system() {
  if (::syncfs(descriptor_) != 0) fail("sync", errno);
}

void DiskFile::forget_cache() const {
  ::posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED);
}

bool DiskFile::try_lock() {
  return ::flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

void DiskFile::fail(std::string_view action, int error) const {
  throw std::system_error(error, std::generic_category(),
                          "cannot " + std::string(action) + " " + path_.string());
}

void sync_folder_of(const std::filesystem::path& path) {
  DiskFile(path.has_parent_path() ? path.parent_path() : ".", DiskFile::Access::kRead).sync();
}

}  // namespace plumbline::inline base
