#pragma once

#include <cstdint>
#include <filesystem>
#include <map>

namespace plumbline::tests {

// Sees this process's calls of fsync, which a killed process cannot show: the kernel keeps what it
// wrote. Only one may exist at a time.
class SyncWatch {
 public:
  SyncWatch();
  ~SyncWatch();
  SyncWatch(const SyncWatch&) = delete;
  SyncWatch& operator=(const SyncWatch&) = delete;

  // How much of what a file, or the files in a folder, now hold a power cut could take.
  std::uintmax_t unsynced_bytes(const std::filesystem::path& path) const;

  // While set, each sync fails as a broken disk's would.
  void fail(bool failing);
  // While set, each sync waits, as on a disk that has stalled.
  void stall(bool stalled);

  // For fsync itself. False if the sync is to fail.
  bool note(int descriptor);

 private:
  std::map<std::uintmax_t, std::uintmax_t> synced_bytes_;  // By inode, which a rename keeps.
  bool failing_ = false;
};

}  // namespace plumbline::tests
