#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace plumbline::tests {

// A folder whose reads, writes and syncs go through this object, which replaces the C library's
// functions. It knows what a power cut could take, and fails on demand. Creating, renaming and
// removing a file count as durable at once. For one thread.
class SimulatedDisk {
 public:
  explicit SimulatedDisk(std::mt19937_64& random);
  ~SimulatedDisk();
  SimulatedDisk(const SimulatedDisk&) = delete;
  SimulatedDisk& operator=(const SimulatedDisk&) = delete;

  const std::filesystem::path& root() const { return root_; }
  // Of several disks, the one that was made or selected last gets all reads, writes and syncs.
  void select();

  bool is_full = false;
  bool fails_reads = false;

  // The machine dies in the middle of a write or sync, after so many more. A power cut also takes a
  // random part of all that was not synced.
  void crash_after(int operations, bool power_cut);
  void crash_now();
  bool has_crashed() const { return image_.has_value(); }
  // Puts the files back as the crash left them, undoing what the dead process went on to do.
  void recover();

  // Flips a bit of one file, cuts it or removes it. Returns its path below the root.
  std::string damage_a_file();

  // For the C library's functions. False when the operation is to fail.
  bool note_write(int descriptor, std::uint64_t offset);
  void note_sync(std::optional<int> descriptor);

 private:
  void count_operation();
  std::vector<std::filesystem::path> files() const;

  std::mt19937_64& random_;
  std::filesystem::path root_;
  std::map<std::uint64_t, std::uint64_t> unsynced_from_;  // By inode.
  std::optional<int> operations_left_;
  bool power_cut_ = false;
  std::optional<std::map<std::filesystem::path, std::string>> image_;
};

}  // namespace plumbline::tests
