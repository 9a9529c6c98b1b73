#include "ingest/conditioning/clock_map.h"

#include <algorithm>
#include <tuple>

namespace plumbline::ingest {
namespace {

const std::vector<ClockSegment>& segments_of(const ClockMap& map, const std::string& channel) {
  static const std::vector<ClockSegment> plain(1);
  const auto found = map.find(channel);
  return found == map.end() || found->second.empty() ? plain : found->second;
}

// Calls `take` with each segment that holds some of the window, and with that part.
template <typename Take>
void visit(const std::vector<ClockSegment>& segments, TimeWindow window, const Take& take) {
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const TimeWindow part =
        intersection(window, {i == 0 ? window.from_ns : segments[i].from_ns,
                              i + 1 == segments.size() ? window.to_ns : segments[i + 1].from_ns});
    if (part.from_ns < part.to_ns) take(segments[i], part);
  }
}

}  // namespace

std::vector<MappedSpan> spans_of(const ClockMap& map, const std::string& channel,
                                 TimeWindow window) {
  std::vector<MappedSpan> spans;
  visit(segments_of(map, channel), window, [&](const ClockSegment& segment, TimeWindow part) {
    spans.push_back({{channel, segment.layer, moved(part, -segment.shift_ns)}, segment.shift_ns});
  });
  return spans;
}

ClockMap shifted(ClockMap map, TimeNs earlier_ns) {
  for (auto& [channel, segments] : map) {
    for (ClockSegment& segment : segments) {
      segment.from_ns -= earlier_ns;
      segment.shift_ns -= earlier_ns;
    }
  }
  return map;
}

ClockMap joined(const ClockMap& first, const ClockMap& second, TimeNs from_ns, TimeNs time_ns) {
  ClockMap map = first;
  map.insert(second.begin(), second.end());
  for (auto& entry : map) {
    std::vector<ClockSegment>& segments = entry.second;
    segments.clear();
    const auto add = [&](ClockSegment segment, TimeWindow part) {
      segment.from_ns = part.from_ns;
      if (segments.empty() || !segments.back().reads_like(segment)) segments.push_back(segment);
    };
    visit(segments_of(first, entry.first), {from_ns, time_ns}, add);
    visit(segments_of(second, entry.first), {time_ns, kAllTime.to_ns}, add);
  }
  std::erase_if(map, [](const auto& entry) {
    return entry.second.size() == 1 && entry.second[0].reads_like({});
  });
  return map;
}

std::vector<SampleBlock> read_mapped(const LayerReader& read, const ClockMap& map,
                                     TimeWindow window) {
  std::vector<SampleBlock> blocks = read(0, window);
  std::erase_if(blocks, [&](const SampleBlock& block) { return map.contains(block.channel); });
  // Channels mostly step together, and then share their reads.
  std::map<std::tuple<int, TimeNs, TimeNs>, std::vector<SampleBlock>> reads;
  for (const auto& [channel, segments] : map) {
    for (const auto& [span, shift_ns] : spans_of(map, channel, window)) {
      const auto [found, is_new] =
          reads.try_emplace({span.layer, span.window.from_ns, span.window.to_ns});
      if (is_new) found->second = read(span.layer, span.window);
      for (const SampleBlock& block : found->second) {
        if (block.channel == channel) blocks.emplace_back(block).start_ns += shift_ns;
      }
    }
  }
  return blocks;
}

}  // namespace plumbline::ingest
