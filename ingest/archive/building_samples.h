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

#include "ingest/archive/coverage.h"

namespace plumbline::ingest {

class BuildingSamples;

// A parcel that is not known to be in the files yet.
struct HeldParcel {
  BuildingSamples* building = nullptr;
  std::uint64_t serial = 0;
  TimeWindow window;
  std::string bytes;

  // With the allocations that hold it and point to it.
  std::size_t memory_bytes() const { return bytes.size() + 192; }
};
using ParcelPointer = std::shared_ptr<const HeldParcel>;

// All that the archive has of one building, in its folder and in memory. Safe to use from any
// thread; only read(), file() and prune() wait for the disk.
class BuildingSamples {
 public:
  BuildingSamples(std::filesystem::path folder, std::map<std::string, Coverage> on_disk);

  // Holds the parts of `blocks` that are new, and returns them. Calls `enqueue` with their parcel,
  // or with none, before anyone else can find that they are held.
  std::vector<SampleBlock> hold(std::vector<SampleBlock> blocks,
                                const std::function<void(ParcelPointer)>& enqueue);
  ParcelPointer hold_from_journal(std::string_view bytes);
  // The same as hold(), except that nothing changes.
  std::vector<SampleBlock> new_parts(std::vector<SampleBlock> blocks) const;

  // Lets go of a parcel that is in the files,
  void release(const HeldParcel& parcel);
  // or of one that never will be, so that its samples count as new again.
  void forget(const HeldParcel& parcel);

  void file(std::span<const ParcelPointer> parcels, std::vector<std::string>& touched);
  void prune(TimeNs midnight_ns, std::span<const TimeWindow> spared);

  std::vector<SampleBlock> read(TimeWindow window) const;
  std::vector<ParcelPointer> held_in(TimeWindow window) const;
  std::optional<TimeNs> end_ns() const;

 private:
  ParcelPointer keep(std::string bytes, std::span<const SampleBlock> blocks);

  const std::filesystem::path folder_;
  const std::string name_;
  std::mutex writing_files_;
  mutable std::mutex mutex_;
  std::map<std::string, Coverage> coverage_;
  std::map<std::uint64_t, ParcelPointer> parcels_;
  std::uint64_t serial_ = 0;
};

// The samples in `window` of a building's files and of `held`. The files must be read second: a
// parcel that leaves memory or the journal is in them by then.
std::vector<SampleBlock> read_with_files(const std::filesystem::path& folder, TimeWindow window,
                                         std::vector<SampleBlock> held);

}  // namespace plumbline::ingest
