#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ingest/archive/archive.h"
#include "ingest/archive/building_folder.h"
#include "ingest/archive/coverage.h"

namespace plumbline::ingest {

class BuildingSamples;

// A batch that is not known to be in the files yet.
struct HeldBatch {
  BuildingSamples* building = nullptr;
  std::uint64_t serial = 0;
  TimeWindow window;
  std::string bytes;
  Repeats repeats = Repeats::kDrop;

  // With the allocations that hold it and point to it.
  std::size_t memory_bytes() const { return bytes.size() + 192; }
};
using BatchPointer = std::shared_ptr<const HeldBatch>;

// All that the archive has of one building, in its folder and in memory. Safe to use from any
// thread, except that calls of file() and prune() must not overlap. Only they and read() wait for
// the disk.
class BuildingSamples {
 public:
  BuildingSamples(std::filesystem::path folder, std::map<std::string, ChannelCoverage> on_disk);

  const std::string& folder_name() const { return name_; }

  // Holds the parts of `blocks` that are new, and returns them. Calls `enqueue` with their batch,
  // or with none, before anyone else can find that they are held.
  std::vector<SampleBlock> hold(std::vector<SampleBlock> blocks, Repeats repeats,
                                const std::function<void(BatchPointer)>& enqueue);
  BatchPointer hold_from_journal(std::string bytes);
  // The same as hold(), except that nothing changes.
  std::vector<SampleBlock> new_parts(std::vector<SampleBlock> blocks, Repeats repeats) const;

  // Why new samples are refused: the folder cannot be written, and too many wait for it.
  std::optional<std::string> refusal() const;
  void set_refusal(std::optional<std::string> refusal);

  // Frees a batch that is in the files.
  void release(const HeldBatch& batch);
  // Frees a batch that will never be filed, so that its samples count as new again.
  void forget(const HeldBatch& batch);

  void file(std::span<const BatchPointer> batches, std::vector<DayFileWrite>& writes);
  void prune(TimeNs midnight_ns, std::span<const TimeWindow> spared);

  std::vector<SampleBlock> read(TimeWindow window) const;
  std::vector<BatchPointer> held_in(TimeWindow window) const;
  std::optional<TimeNs> end_ns() const;
  std::map<std::string, Coverage> coverage() const;
  bool may_hold(const SampleBlock& block) const;
  bool has_samples() const;

 private:
  BatchPointer keep(std::string bytes, TimeWindow window, Repeats repeats);

  const std::filesystem::path folder_;
  const std::string name_;
  mutable std::mutex mutex_;
  std::map<std::string, ChannelCoverage> coverage_;
  std::map<std::uint64_t, BatchPointer> batches_;
  std::uint64_t serial_ = 0;
  std::optional<std::string> refusal_;
};

// The samples in `window` of a building's files and of `held`. The files must be read second: a
// batch that leaves memory or the journal is in them by then.
std::vector<SampleBlock> read_with_files(const std::filesystem::path& folder, TimeWindow window,
                                         std::vector<SampleBlock> held);

}  // namespace plumbline::ingest
