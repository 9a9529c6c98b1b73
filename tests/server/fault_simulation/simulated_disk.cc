#include "tests/server/fault_simulation/simulated_disk.h"

#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>

#include "tests/support/files.h"

namespace plumbline::tests {
namespace {

namespace fs = std::filesystem;

SimulatedDisk* disk = nullptr;

std::uint64_t inode_of(int descriptor) {
  struct stat status{};
  fstat(descriptor, &status);
  return status.st_ino;
}

std::uint64_t inode_of(const fs::path& path) {
  struct stat status{};
  stat(path.c_str(), &status);
  return status.st_ino;
}

void write_file(const fs::path& path, const std::string& bytes) {
  fs::create_directories(path.parent_path());
  std::ofstream(path, std::ios::binary) << bytes;
}

}  // namespace

SimulatedDisk::SimulatedDisk(std::mt19937_64& random) : random_(random) {
  static int count = 0;
  const fs::path memory = "/dev/shm";
  root_ = (access(memory.c_str(), W_OK) == 0 ? memory : fs::temp_directory_path()) /
          ("plumbline-disk-" + std::to_string(getpid()) + "-" + std::to_string(++count));
  fs::remove_all(root_);
  fs::create_directories(root_);
  select();
}

void SimulatedDisk::select() {
  disk = this;
}

SimulatedDisk::~SimulatedDisk() {
  if (disk == this) disk = nullptr;
  std::error_code ignored;
  fs::remove_all(root_, ignored);
}

std::vector<fs::path> SimulatedDisk::files() const {
  std::vector<fs::path> paths;
  for (const auto& entry : fs::recursive_directory_iterator(root_)) {
    if (entry.is_regular_file()) paths.push_back(entry.path());
  }
  std::ranges::sort(paths);
  return paths;
}

void SimulatedDisk::crash_after(int operations, bool power_cut) {
  operations_left_ = operations;
  power_cut_ = power_cut;
}

void SimulatedDisk::crash_now() {
  operations_left_.reset();
  if (image_) return;
  image_.emplace();
  for (const fs::path& path : files()) {
    std::string bytes = read_file(path);
    const auto unsynced = unsynced_from_.find(inode_of(path));
    if (power_cut_ && unsynced != unsynced_from_.end() && unsynced->second < bytes.size()) {
      const std::size_t size = bytes.size();
      bytes.resize(unsynced->second + random_() % (size - unsynced->second + 1));
      if (random_() % 3 == 0) bytes.resize(size, '\0');  // Its length was stored, and not its data.
    }
    image_->emplace(path, std::move(bytes));
  }
}

void SimulatedDisk::recover() {
  fs::remove_all(root_);
  fs::create_directories(root_);
  for (const auto& [path, bytes] : image_.value()) write_file(path, bytes);
  image_.reset();
  unsynced_from_.clear();
}

std::string SimulatedDisk::damage_a_file() {
  const std::vector<fs::path> paths = files();
  const fs::path& path = paths.at(random_() % paths.size());
  std::string bytes = read_file(path);
  const auto kind = random_() % 4;
  if (kind == 0 || bytes.empty()) {
    fs::remove(path);
  } else {
    const std::size_t at =
        random_() % (kind == 3 ? std::min<std::size_t>(bytes.size(), 24) : bytes.size());
    bytes[at] ^= static_cast<char>(1 << random_() % 8);
    if (kind == 1) bytes.resize(at);
    write_file(path, bytes);
  }
  return path.lexically_relative(root_);
}

void SimulatedDisk::count_operation() {
  if (operations_left_ && --*operations_left_ < 0) crash_now();
}

bool SimulatedDisk::note_write(int descriptor, std::uint64_t offset) {
  count_operation();
  if (is_full) return false;
  std::uint64_t& from = unsynced_from_.try_emplace(inode_of(descriptor), offset).first->second;
  from = std::min(from, offset);
  return true;
}

void SimulatedDisk::note_sync(std::optional<int> descriptor) {
  count_operation();
  if (descriptor) {
    unsynced_from_.erase(inode_of(*descriptor));
  } else {
    unsynced_from_.clear();
  }
}

}  // namespace plumbline::tests

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved.
extern "C" {

ssize_t pwrite(int descriptor, const void* bytes, size_t count, off_t offset) {
  if (plumbline::tests::disk == nullptr || plumbline::tests::disk->note_write(descriptor, offset)) {
    return syscall(SYS_pwrite64, descriptor, bytes, count, offset);
  }
  errno = ENOSPC;
  return -1;
}

ssize_t pread(int descriptor, void* bytes, size_t count, off_t offset) {
  if (plumbline::tests::disk == nullptr || !plumbline::tests::disk->fails_reads) {
    return syscall(SYS_pread64, descriptor, bytes, count, offset);
  }
  errno = EIO;
  return -1;
}

int fsync(int descriptor) {
  if (plumbline::tests::disk != nullptr) plumbline::tests::disk->note_sync(descriptor);
  return 0;
}

int syncfs(int /*descriptor*/) noexcept {
  if (plumbline::tests::disk != nullptr) plumbline::tests::disk->note_sync(std::nullopt);
  return 0;
}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
