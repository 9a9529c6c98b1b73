#include "base/descriptor.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <system_error>

namespace plumbline::inline base {
namespace {

// Faulting in a large buffer 4 KiB at a time takes longer than reading it from the page cache.
std::string zeros(std::size_t count) {
  constexpr std::size_t kHugePageBytes = 2 << 20;
  std::string bytes;
  bytes.reserve(count);
  void* start = bytes.data();
  if (std::size_t left = count; std::align(kHugePageBytes, kHugePageBytes, start, left)) {
    madvise(start, left / kHugePageBytes * kHugePageBytes, MADV_HUGEPAGE);
  }
  bytes.resize(count);
  return bytes;
}

}  // namespace

Descriptor::Descriptor(std::filesystem::path path, int flags, int mode)
    : path_(std::move(path)), number_(open(path_.c_str(), flags | O_CLOEXEC, mode)) {
  if (number_ < 0) fail("open");
}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(number_, other.number_);
  return *this;
}

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

bool Descriptor::try_lock() const {
  if (flock(number_, LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) fail("lock");
  return false;
}

std::string Descriptor::read(std::uint64_t offset, std::size_t count) const {
  std::string bytes = zeros(count);
  std::size_t filled = 0;
  while (filled < count) {
    const ssize_t got = pread(number_, &bytes[filled], count - filled, offset + filled);
    if (got == 0) break;
    if (got < 0 && errno != EINTR) fail("read");
    if (got > 0) filled += got;
  }
  bytes.resize(filled);
  return bytes;
}

void Descriptor::write(std::uint64_t offset, std::string_view bytes) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t put = pwrite(number_, &bytes[done], bytes.size() - done, offset + done);
    if (put < 0 && errno != EINTR) fail("write");
    if (put > 0) done += put;
  }
}

void Descriptor::sync() const {
  if (fsync(number_) != 0) fail("sync");
}

void Descriptor::sync_file_system() const {
  if (syncfs(number_) != 0) fail("sync the disk of");
}

void Descriptor::fail(std::string_view action) const {
  const int error = errno;
  throw std::system_error(error, std::generic_category(),
                          "cannot " + std::string(action) + " " + path_.string());
}

}  // namespace plumbline::inline base
