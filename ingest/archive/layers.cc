#include "ingest/archive/layers.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <string_view>
#include <unordered_map>

#include "ingest/archive/coverage.h"

namespace plumbline::ingest {
namespace {

// A clock that runs slow makes a block overlap the one before it by this many samples at most.
constexpr std::size_t kJitterSamples = 2;

enum class Match { kFree, kSame, kDifferent };

// `part` lies either wholly within the samples of `layer` or wholly outside them.
Match compare(const SampleBlock& part, const std::vector<SampleBlock>& layer) {
  constexpr double kSinglePrecision = 1e-6;  // A sample may have been through a file.
  const std::size_t first = part.values.size() > 2 * kJitterSamples ? kJitterSamples : 0;
  Match match = Match::kFree;
  for (const SampleBlock& held : layer) {
    if (held.channel != part.channel || !overlap(window_of(held), window_of(part))) continue;
    for (std::size_t i = first; i < part.values.size(); ++i) {
      const auto at =
          std::llround(to_seconds(part.time_of(i) - held.start_ns) * held.sample_rate_hz);
      if (at < 0 || at >= std::ssize(held.values)) continue;
      const double value = held.values[at];
      if (!(std::abs(part.values[i] - value) <= kSinglePrecision * std::abs(value))) {
        return Match::kDifferent;
      }
      match = Match::kSame;
    }
  }
  return match;
}

// The block, cut wherever the samples of some layer begin or end.
std::vector<SampleBlock> cut_at_edges(const SampleBlock& block, const HeldSamples& held) {
  const TimeNs half_ns = half_period_ns(block.sample_rate_hz);
  std::set<TimeNs> edges = {block.end_ns()};
  for (const std::vector<SampleBlock>& layer : held) {
    Coverage coverage;
    for (const SampleBlock& other : layer) {
      if (other.channel == block.channel) coverage.add(window_of(other), half_ns);
    }
    for (const TimeWindow window : coverage.windows()) {
      edges.insert({window.from_ns - half_ns, window.to_ns - half_ns});
    }
  }
  std::vector<SampleBlock> parts;
  TimeNs from_ns = block.start_ns;
  for (const TimeNs edge_ns : edges) {
    SampleBlock part = slice(block, from_ns, edge_ns);
    if (!part.values.empty()) parts.push_back(std::move(part));
    from_ns = std::max(from_ns, edge_ns);
  }
  return parts;
}

// Nothing for a repeat.
std::optional<int> free_layer(const SampleBlock& part, const HeldSamples& held) {
  for (int layer = 0; layer < std::ssize(held); ++layer) {
    const Match match = compare(part, held[layer]);
    if (match == Match::kSame) return std::nullopt;
    if (match == Match::kFree) return layer;
  }
  return std::min<int>(held.size(), kMostLayers);
}

}  // namespace

std::string layer_name(const std::string& building, int layer) {
  return layer == 0 ? building : building + "@" + std::to_string(layer);
}

bool needs_comparing(const Archive& archive, const std::string& building,
                     std::span<const SampleBlock> blocks) {
  std::unordered_map<std::string_view, TimeNs> ends_ns;
  for (const SampleBlock& block : blocks) {
    const bool is_long = block.values.size() > kJitterSamples;
    const TimeNs past_jitter_ns = block.time_of(is_long ? kJitterSamples : 0);
    const auto [earlier, is_first] = ends_ns.try_emplace(block.channel, block.end_ns());
    if (!is_first && past_jitter_ns < earlier->second - half_period_ns(block.sample_rate_hz)) {
      return true;
    }
    earlier->second = block.end_ns();
    if (archive.may_hold(building, block) &&
        archive.may_hold(building, slice(block, past_jitter_ns, block.end_ns()))) {
      return true;
    }
  }
  return false;
}

HeldSamples read_held(const Archive& archive, const std::string& building,
                      std::span<const SampleBlock> blocks) {
  HeldSamples held(kMostLayers);
  for (int layer = 0; layer < kMostLayers; ++layer) {
    const std::string name = layer_name(building, layer);
    Coverage wanted;
    for (const SampleBlock& block : blocks) {
      const TimeNs half_ns = half_period_ns(block.sample_rate_hz);
      if (archive.may_hold(name, block)) {
        wanted.add({block.start_ns - half_ns, block.end_ns()}, kSecondNs);
      }
    }
    if (wanted.windows().empty()) {
      held.resize(layer);
      break;
    }
    for (const TimeWindow window : wanted.windows()) {
      std::ranges::move(archive.read(name, window), std::back_inserter(held[layer]));
    }
  }
  return held;
}

HeldSamples assume_held(const Archive& archive, const std::string& building,
                        std::span<const SampleBlock> blocks) {
  HeldSamples held(kMostLayers);
  for (int layer = 0; layer < kMostLayers; ++layer) {
    for (const SampleBlock& block : blocks) {
      if (!archive.may_hold(layer_name(building, layer), block)) continue;
      std::ranges::fill(held[layer].emplace_back(block).values, std::nan(""));
    }
  }
  return held;
}

std::vector<LayeredBlock> assign_layers(std::span<const SampleBlock> blocks, HeldSamples held) {
  std::vector<LayeredBlock> assigned;
  for (const SampleBlock& block : blocks) {
    std::vector<SampleBlock> parts = cut_at_edges(block, held);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const std::optional<int> layer = free_layer(parts[i], held);
      const bool is_jitter = i == 0 && parts.size() > 1 &&
                             parts[0].values.size() <= kJitterSamples &&
                             layer > free_layer(parts[1], held);
      if (!layer || is_jitter) continue;
      if (*layer < kMostLayers) {
        held.resize(std::max<std::size_t>(held.size(), *layer + 1));
        held[*layer].push_back(parts[i]);
      }
      assigned.push_back({std::move(parts[i]), *layer});
    }
  }
  return assigned;
}

}  // namespace plumbline::ingest
