#include "ingest/archive/building_samples.h"

#include <algorithm>
#include <limits>

#include "ingest/archive/batch.h"
#include "ingest/miniseed/encode.h"

namespace plumbline::ingest {
namespace {

// Bounds the memory of a channel that is full of gaps. A repeat of what is forgotten passes for
// new, and is still filed and read only once.
constexpr std::size_t kMostWindows = 1024;

constexpr TimeWindow kNoWindow = {std::numeric_limits<TimeNs>::max(),
                                  std::numeric_limits<TimeNs>::min()};

TimeWindow spanning(TimeWindow first, TimeWindow second) {
  return {std::min(first.from_ns, second.from_ns), std::max(first.to_ns, second.to_ns)};
}

void bound(ChannelCoverage& coverage) {
  coverage.known.keep_newest(kMostWindows, coverage.possible);
  coverage.possible.close_gaps(kMostWindows);
}

std::vector<SampleBlock> take_new(std::map<std::string, ChannelCoverage>& channels,
                                  std::vector<SampleBlock> blocks, Repeats repeats) {
  std::vector<SampleBlock> parts;
  parts.reserve(blocks.size());
  for (SampleBlock& block : blocks) {
    ChannelCoverage& coverage = channels[block.channel];
    if (repeats == Repeats::kKeep) {
      coverage.known.add(window_of(block), half_period_ns(block.sample_rate_hz));
      parts.push_back(std::move(block));
    } else {
      coverage.known.take_new(std::move(block), parts);
    }
    bound(coverage);
  }
  return parts;
}

}  // namespace

BuildingSamples::BuildingSamples(std::filesystem::path folder,
                                 std::map<std::string, ChannelCoverage> on_disk)
    : folder_(std::move(folder)), name_(folder_.filename()), coverage_(std::move(on_disk)) {}

std::vector<SampleBlock> BuildingSamples::hold(std::vector<SampleBlock> blocks, Repeats repeats,
                                               const std::function<void(BatchPointer)>& enqueue) {
  const std::scoped_lock lock(mutex_);
  std::vector<SampleBlock> parts = take_new(coverage_, std::move(blocks), repeats);
  TimeWindow window = kNoWindow;
  for (const SampleBlock& part : parts) window = spanning(window, window_of(part));
  enqueue(parts.empty() ? nullptr : keep(pack_batch(name_, parts), window, repeats));
  return parts;
}

BatchPointer BuildingSamples::hold_from_journal(std::string bytes) {
  const std::scoped_lock lock(mutex_);
  TimeWindow window = kNoWindow;
  for (const BlockPlace& place : skim_batch(bytes)) {
    ChannelCoverage& coverage = coverage_[std::string(place.channel)];
    coverage.known.add(place.window, half_period_ns(place.sample_rate_hz));
    bound(coverage);
    window = spanning(window, place.window);
  }
  // All of it is kept, even where the files seem to have it, since they may not have been synced.
  return keep(std::move(bytes), window, Repeats::kKeep);
}

std::vector<SampleBlock> BuildingSamples::new_parts(std::vector<SampleBlock> blocks,
                                                    Repeats repeats) const {
  const std::scoped_lock lock(mutex_);
  std::map<std::string, ChannelCoverage> copy = coverage_;
  return take_new(copy, std::move(blocks), repeats);
}

BatchPointer BuildingSamples::keep(std::string bytes, TimeWindow window, Repeats repeats) {
  auto batch =
      std::make_shared<HeldBatch>(HeldBatch{this, ++serial_, window, std::move(bytes), repeats});
  return batches_.emplace_hint(batches_.end(), serial_, std::move(batch))->second;
}

std::optional<std::string> BuildingSamples::refusal() const {
  const std::scoped_lock lock(mutex_);
  return refusal_;
}

void BuildingSamples::set_refusal(std::optional<std::string> refusal) {
  const std::scoped_lock lock(mutex_);
  refusal_ = std::move(refusal);
}

void BuildingSamples::release(const HeldBatch& batch) {
  const std::scoped_lock lock(mutex_);
  batches_.erase(batch.serial);
}

void BuildingSamples::forget(const HeldBatch& batch) {
  std::vector<SampleBlock> blocks;
  unpack_batch(batch.bytes, blocks);
  const std::scoped_lock lock(mutex_);
  for (const SampleBlock& block : blocks) {
    auto& [known, possible] = coverage_[block.channel];
    known.remove(window_of(block));
    // The files may hold some of a batch whose repeats were kept.
    if (batch.repeats == Repeats::kKeep) possible.add(window_of(block), 0);
  }
  batches_.erase(batch.serial);
}

void BuildingSamples::file(std::span<const BatchPointer> batches,
                           std::vector<DayFileWrite>& writes) {
  constexpr std::size_t kMostBytesAtOnce = 2 << 20;  // Unpacked, they are up to eight times that.
  while (!batches.empty()) {
    std::vector<SampleBlock> blocks;
    for (std::size_t bytes = 0; !batches.empty() && bytes < kMostBytesAtOnce;
         batches = batches.subspan(1)) {
      unpack_batch(batches.front()->bytes, blocks);
      bytes += batches.front()->bytes.size();
    }
    extend_building_folder(folder_, std::move(blocks), writes);
  }
}

void BuildingSamples::prune(TimeNs midnight_ns, std::span<const TimeWindow> spared) {
  const TimeWindow old{std::numeric_limits<TimeNs>::min(), midnight_ns};
  Coverage removed;
  removed.add(old, 0);
  for (const TimeWindow window : spared) removed.remove(window);
  {
    // Until the files have gone, which may fail, their samples are still possible.
    const std::scoped_lock lock(mutex_);
    for (auto& [channel, coverage] : coverage_) {
      for (const TimeWindow window : coverage.known.windows()) {
        if (window.from_ns >= midnight_ns) break;
        coverage.possible.add({window.from_ns, std::min(window.to_ns, midnight_ns)}, 0);
      }
      for (const TimeWindow window : removed.windows()) coverage.known.remove(window);
    }
  }
  const std::map<std::string, Coverage> left = prune_building_folder(folder_, midnight_ns, spared);
  const std::scoped_lock lock(mutex_);
  for (auto& [channel, coverage] : coverage_) coverage.possible.remove(old);
  for (const auto& [channel, times] : left) {
    for (const TimeWindow window : times.windows()) coverage_[channel].possible.add(window, 0);
  }
  for (const auto& [serial, batch] : batches_) {
    if (!overlap(batch->window, old)) continue;
    std::vector<SampleBlock> unfiled;
    unpack_batch(batch->bytes, unfiled);
    take_new(coverage_, std::move(unfiled), Repeats::kKeep);
  }
}

std::vector<SampleBlock> BuildingSamples::read(TimeWindow window) const {
  std::vector<SampleBlock> held;
  for (const BatchPointer& batch : held_in(window)) unpack_batch(batch->bytes, held);
  return read_with_files(folder_, window, std::move(held));
}

std::vector<BatchPointer> BuildingSamples::held_in(TimeWindow window) const {
  std::vector<BatchPointer> found;
  const std::scoped_lock lock(mutex_);
  for (const auto& [serial, batch] : batches_) {
    if (overlap(batch->window, window)) found.push_back(batch);
  }
  return found;
}

std::optional<TimeNs> BuildingSamples::end_ns() const {
  std::optional<TimeNs> end;
  const std::scoped_lock lock(mutex_);
  for (const auto& [channel, coverage] : coverage_) {
    if (coverage.known.windows().empty()) continue;
    const TimeNs to_ns = coverage.known.windows().back().to_ns;
    end = std::max(end.value_or(to_ns), to_ns);
  }
  return end;
}

std::map<std::string, Coverage> BuildingSamples::coverage() const {
  std::map<std::string, Coverage> channels;
  const std::scoped_lock lock(mutex_);
  for (const auto& [channel, coverage] : coverage_) {
    Coverage both = coverage.possible;
    for (const TimeWindow window : coverage.known.windows()) both.add(window, 0);
    if (!both.windows().empty()) channels.emplace(channel, std::move(both));
  }
  return channels;
}

bool BuildingSamples::may_hold(const SampleBlock& block) const {
  const std::scoped_lock lock(mutex_);
  const auto channel = coverage_.find(block.channel);
  if (channel == coverage_.end()) return false;
  return channel->second.known.covers_any(block) || channel->second.possible.covers_any(block);
}

bool BuildingSamples::has_samples() const {
  const std::scoped_lock lock(mutex_);
  return std::ranges::any_of(coverage_, [](const auto& channel) {
    return !channel.second.known.windows().empty() || !channel.second.possible.windows().empty();
  });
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
