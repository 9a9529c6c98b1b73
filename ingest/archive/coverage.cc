#include "ingest/archive/coverage.h"

#include <algorithm>
#include <map>
#include <string>

#include "ingest/miniseed/encode.h"

namespace plumbline::ingest {
namespace {

bool follows_on(const SampleBlock& before, const SampleBlock& after) {
  constexpr TimeNs kRoundingNs = 1000;  // Both starts were rounded to a microsecond.
  return before.sample_rate_hz == after.sample_rate_hz && before.flags == after.flags &&
         std::abs(after.start_ns - before.end_ns()) < kRoundingNs;
}

}  // namespace

void Coverage::add(TimeWindow window, TimeNs slack_ns) {
  const auto first =
      std::ranges::lower_bound(windows_, window.from_ns - slack_ns, {}, &TimeWindow::to_ns);
  auto last = first;
  for (const TimeNs reach = window.to_ns + slack_ns;
       last != windows_.end() && last->from_ns <= reach; ++last) {
    window = {std::min(window.from_ns, last->from_ns), std::max(window.to_ns, last->to_ns)};
  }
  windows_.insert(windows_.erase(first, last), window);
}

void Coverage::remove(TimeWindow window) {
  const auto first = std::ranges::upper_bound(windows_, window.from_ns, {}, &TimeWindow::to_ns);
  const auto last = std::ranges::lower_bound(windows_, window.to_ns, {}, &TimeWindow::from_ns);
  if (first >= last || window.from_ns >= window.to_ns) return;
  const TimeWindow before{first->from_ns, window.from_ns};
  const TimeWindow after{window.to_ns, std::prev(last)->to_ns};
  auto place = windows_.erase(first, last);
  if (after.from_ns < after.to_ns) place = windows_.insert(place, after);
  if (before.from_ns < before.to_ns) windows_.insert(place, before);
}

void Coverage::take_new(SampleBlock block, std::vector<SampleBlock>& parts) {
  // A window covers the samples from half a period before its start to as much before its end.
  const TimeNs half = half_period_ns(block.sample_rate_hz);
  const TimeWindow whole = window_of(block);
  const auto keep = [&](TimeNs from_ns, TimeNs to_ns) {
    SampleBlock part = slice(block, from_ns, to_ns);
    part.start_ns = storable_time(part.start_ns);
    if (!part.values.empty()) parts.push_back(std::move(part));
  };
  auto held = std::ranges::upper_bound(windows_, whole.from_ns + half, {}, &TimeWindow::to_ns);
  if (held == windows_.end()) {
    parts.push_back(std::move(block));
  } else {
    TimeNs from_ns = whole.from_ns;
    for (; held != windows_.end() && held->from_ns - half < whole.to_ns; ++held) {
      keep(from_ns, held->from_ns - half);
      from_ns = held->to_ns - half;
    }
    keep(from_ns, whole.to_ns);
  }
  add(whole, half);
}

bool Coverage::covers_any(const SampleBlock& block) const {
  const TimeNs half = half_period_ns(block.sample_rate_hz);
  const auto held =
      std::ranges::upper_bound(windows_, block.start_ns + half, {}, &TimeWindow::to_ns);
  return held != windows_.end() && !block.values.empty() &&
         held->from_ns - half <= block.time_of(block.values.size() - 1);
}

void Coverage::keep_newest(std::size_t most_windows, Coverage& older) {
  if (windows_.size() <= most_windows) return;
  const auto newest = windows_.end() - most_windows;
  for (auto window = windows_.begin(); window != newest; ++window) older.add(*window, 0);
  windows_.erase(windows_.begin(), newest);
}

void Coverage::close_gaps(std::size_t most_windows) {
  // Unsigned, since two times may be more than 2^63 ns apart.
  const auto gap_before = [&](std::size_t index) {
    return static_cast<std::uint64_t>(windows_[index].from_ns) - windows_[index - 1].to_ns;
  };
  while (windows_.size() > std::max<std::size_t>(most_windows, 1)) {
    std::size_t shortest = 1;
    for (std::size_t index = 2; index < windows_.size(); ++index) {
      if (gap_before(index) < gap_before(shortest)) shortest = index;
    }
    windows_[shortest - 1].to_ns = windows_[shortest].to_ns;
    windows_.erase(windows_.begin() + shortest);
  }
}

std::vector<SampleBlock> join_blocks(std::vector<SampleBlock> blocks) {
  struct Channel {
    Coverage coverage;
    std::vector<SampleBlock> parts;
  };
  std::map<std::string, Channel> channels;
  for (SampleBlock& block : blocks) {
    if (block.values.empty()) continue;
    Channel& channel = channels[block.channel];
    channel.coverage.take_new(std::move(block), channel.parts);
  }
  blocks.clear();
  for (auto& [name, channel] : channels) {
    if (!std::ranges::is_sorted(channel.parts, {}, &SampleBlock::start_ns)) {
      std::ranges::sort(channel.parts, {}, &SampleBlock::start_ns);
    }
    const std::size_t others = blocks.size();
    for (SampleBlock& part : channel.parts) {
      if (blocks.size() > others && follows_on(blocks.back(), part)) {
        std::vector<double>& values = blocks.back().values;
        values.insert(values.end(), part.values.begin(), part.values.end());
      } else {
        blocks.push_back(std::move(part));
      }
    }
    channel.parts.clear();
  }
  return blocks;
}

}  // namespace plumbline::ingest
