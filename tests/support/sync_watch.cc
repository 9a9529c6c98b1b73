#include "tests/support/sync_watch.h"

#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <condition_variable>
#include <mutex>

namespace plumbline::tests {
namespace {

std::mutex mutex;
SyncWatch* current = nullptr;
bool is_stalled = false;
std::condition_variable stall_changed;

bool may_sync(int descriptor) {
  std::unique_lock lock(mutex);
  stall_changed.wait(lock, [] { return !is_stalled; });
  return current == nullptr || current->note(descriptor);
}

}  // namespace

SyncWatch::SyncWatch() {
  const std::scoped_lock lock(mutex);
  current = this;
}

SyncWatch::~SyncWatch() {
  stall(false);
  const std::scoped_lock lock(mutex);
  current = nullptr;
}

std::uintmax_t SyncWatch::unsynced_bytes(const std::filesystem::path& path) const {
  if (std::filesystem::is_directory(path)) {
    std::uintmax_t total = 0;
    for (const auto& entry : std::filesystem::directory_iterator(path))
      total += unsynced_bytes(entry);
    return total;
  }
  struct stat file{};
  if (stat(path.c_str(), &file) != 0) throw std::runtime_error("no file " + path.string());
  const std::scoped_lock lock(mutex);
  const auto synced = synced_bytes_.find(file.st_ino);
  return file.st_size - (synced == synced_bytes_.end() ? 0 : synced->second);
}

void SyncWatch::fail(bool failing) {
  const std::scoped_lock lock(mutex);
  failing_ = failing;
}

void SyncWatch::stall(bool stalled) {
  const std::scoped_lock lock(mutex);
  is_stalled = stalled;
  stall_changed.notify_all();
}

bool SyncWatch::note(int descriptor) {
  if (struct stat file{}; !failing_ && fstat(descriptor, &file) == 0)
    synced_bytes_[file.st_ino] = file.st_size;
  return !failing_;
}

}  // namespace plumbline::tests

// The linker takes this in place of the C library's.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int fsync(int descriptor) {
  if (!plumbline::tests::may_sync(descriptor)) {
    errno = EIO;
    return -1;
  }
  return static_cast<int>(syscall(SYS_fsync, descriptor));
}
