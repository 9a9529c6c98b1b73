#include "ingest/archive/building_samples.h"

#include <algorithm>
#include <limits>

#include "ingest/archive/building_folder.h"
#include "ingest/archive/parcel.h"
#include "ingest/miniseed/encode.h"

namespace plumbline::ingest {
namespace {

// Bounds the memory of a channel that is full of gaps. A repeat of what is forgotten passes for
// new, and is still filed and read only once.
constexpr std::size_t kMostWindows = 1024;

std::vector<SampleBlock> take_new(std::map<std::string, Coverage>& channels,
                                  std::vector<SampleBlock> blocks) {
  std::vector<SampleBlock> parts;
  parts.reserve(blocks.size());
  for (SampleBlock& block : blocks) {
    Coverage& coverage = channels[block.channel];
    coverage.take_new(std::move(block), parts);
    coverage.keep_newest(kMostWindows);
  }
  return parts;
}

}  // namespace

BuildingSamples::BuildingSamples(std::filesystem::path folder,
                                 std::map<std::string, Coverage> on_disk)
    : folder_(std::move(folder)), name_(folder_.filename()), coverage_(std::move(on_disk)) {}

std::vector<SampleBlock> BuildingSamples::hold(std::vector<SampleBlock> blocks,
                                               const std::function<void(ParcelPointer)>& enqueue) {
  const std::scoped_lock lock(mutex_);
  std::vector<SampleBlock> parts = take_new(coverage_, std::move(blocks));
  enqueue(parts.empty() ? nullptr : keep(pack_parcel(name_, parts), parts));
  return parts;
}

ParcelPointer BuildingSamples::hold_from_journal(std::string_view bytes) {
  std::vector<SampleBlock> blocks;
  unpack_parcel(bytes, blocks);
  const std::scoped_lock lock(mutex_);
  // Whole, even where the files seem to have it: they may not have been synced.
  ParcelPointer parcel = keep(std::string(bytes), blocks);
  take_new(coverage_, std::move(blocks));
  return parcel;
}

std::vector<SampleBlock> BuildingSamples::new_parts(std::vector<SampleBlock> blocks) const {
  const std::scoped_lock lock(mutex_);
  std::map<std::string, Coverage> copy = coverage_;
  return take_new(copy, std::move(blocks));
}

ParcelPointer BuildingSamples::keep(std::string bytes, std::span<const SampleBlock> blocks) {
  TimeWindow window{std::numeric_limits<TimeNs>::max(), std::numeric_limits<TimeNs>::min()};
  for (const SampleBlock& block : blocks) {
    window = {std::min(window.from_ns, block.start_ns), std::max(window.to_ns, block.end_ns())};
  }
  auto parcel = std::make_shared<HeldParcel>(HeldParcel{this, ++serial_, window, std::move(bytes)});
  return parcels_.emplace_hint(parcels_.end(), serial_, std::move(parcel))->second;
}

void BuildingSamples::release(const HeldParcel& parcel) {
  const std::scoped_lock lock(mutex_);
  parcels_.erase(parcel.serial);
}

void BuildingSamples::forget(const HeldParcel& parcel) {
  std::vector<SampleBlock> blocks;
  unpack_parcel(parcel.bytes, blocks);
  const std::scoped_lock lock(mutex_);
  for (const SampleBlock& block : blocks) coverage_[block.channel].remove(window_of(block));
  parcels_.erase(parcel.serial);
}

void BuildingSamples::file(std::span<const ParcelPointer> parcels,
                           std::vector<std::string>& touched) {
  constexpr std::size_t kMostBytesAtOnce = 2 << 20;  // Unpacked, they are up to eight times that.
  const std::scoped_lock lock(writing_files_);
  while (!parcels.empty()) {
    std::vector<SampleBlock> blocks;
    for (std::size_t bytes = 0; !parcels.empty() && bytes < kMostBytesAtOnce;
         parcels = parcels.subspan(1)) {
      unpack_parcel(parcels.front()->bytes, blocks);
      bytes += parcels.front()->bytes.size();
    }
    extend_building_folder(folder_, std::move(blocks), touched);
  }
}

void BuildingSamples::prune(TimeNs midnight_ns, std::span<const TimeWindow> spared) {
  Coverage removed;
  removed.add({std::numeric_limits<TimeNs>::min(), midnight_ns}, 0);
  for (const TimeWindow window : spared) removed.remove(window);
  const std::scoped_lock writing(writing_files_);
  {
    const std::scoped_lock lock(mutex_);
    for (auto& [channel, coverage] : coverage_) {
      for (const TimeWindow window : removed.windows()) coverage.remove(window);
    }
  }
  prune_building_folder(folder_, midnight_ns, spared);
}

std::vector<SampleBlock> BuildingSamples::read(TimeWindow window) const {
  std::vector<SampleBlock> held;
  for (const ParcelPointer& parcel : held_in(window)) unpack_parcel(parcel->bytes, held);
  return read_with_files(folder_, window, std::move(held));
}

std::vector<ParcelPointer> BuildingSamples::held_in(TimeWindow window) const {
  std::vector<ParcelPointer> found;
  const std::scoped_lock lock(mutex_);
  for (const auto& [serial, parcel] : parcels_) {
    if (overlap(parcel->window, window)) found.push_back(parcel);
  }
  return found;
}

std::optional<TimeNs> BuildingSamples::end_ns() const {
  std::optional<TimeNs> end;
  const std::scoped_lock lock(mutex_);
  for (const auto& [channel, coverage] : coverage_) {
    if (coverage.windows().empty()) continue;
    const TimeNs to_ns = coverage.windows().back().to_ns;
    end = std::max(end.value_or(to_ns), to_ns);
  }
  return end;
}

std::vector<SampleBlock> read_with_files(const std::filesystem::path& folder, TimeWindow window,
                                         std::vector<SampleBlock> held) {
  std::vector<SampleBlock> blocks;
  read_building_folder(folder, window, blocks);
  std::ranges::move(held, std::back_inserter(blocks));
  for (SampleBlock& block : blocks) {
    if (block.start_ns >= window.from_ns && block.end_ns() <= window.to_ns) continue;
    block = slice(block, window.from_ns, window.to_ns);
    block.start_ns = storable_time(block.start_ns);
  }
  return join_blocks(std::move(blocks));
}

}  // namespace plumbline::ingest
