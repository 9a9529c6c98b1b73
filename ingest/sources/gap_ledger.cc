#include "ingest/sources/gap_ledger.h"

#include <algorithm>
#include <ranges>

#include "base/time_window.h"

namespace plumbline::ingest {
namespace {

// Beyond this many, gaps are joined and no longer split. That claims too much as missing, never too
// little.
constexpr std::size_t kMostGaps = 4096;
constexpr TimeNs kWallClockErrorNs = 60 * kSecondNs;
// The station may yet send what it has left out, and an archive lags.
constexpr TimeNs kWaitForLatePacketsNs = 10 * kSecondNs;

bool is_too_short(TimeWindow window) {
  return length_s(window) < to_seconds(kShortestGapNs);
}

// Returns whether the packet lay in a gap.
bool fill(std::vector<Gap>& gaps, const std::string& channel, const PacketPlace& packet) {
  bool filled = false;
  for (std::size_t i = 0, count = gaps.size(); i < count; ++i) {
    if (!overlap(gaps[i].window, packet.window) || gaps[i].channel != channel) continue;
    filled = true;
    const TimeWindow before = {gaps[i].window.from_ns, packet.window.from_ns};
    Gap after = gaps[i];
    after.window.from_ns = packet.window.to_ns;
    if (packet.number.protocol != 0) after.before = packet.number;
    if (is_too_short(before)) {
      gaps[i] = std::move(after);
    } else if (is_too_short(after.window) || gaps.size() < kMostGaps) {
      gaps[i].window = before;
      gaps.push_back(std::move(after));
    }
  }
  std::erase_if(gaps, [](const Gap& gap) { return is_too_short(gap.window); });
  return filled;
}

void add(std::vector<Gap>& gaps, Gap gap) {
  auto newest_first = gaps | std::views::reverse;
  const auto earlier = gaps.size() < kMostGaps
                           ? newest_first.end()
                           : std::ranges::find(newest_first, gap.channel, &Gap::channel);
  if (earlier != newest_first.end()) {
    gap.window.from_ns = std::min(gap.window.from_ns, earlier->window.from_ns);
    gap.before = earlier->before;
    gap.server_lacks_it = gap.server_lacks_it && earlier->server_lacks_it;
    *earlier = std::move(gap);
  } else {
    gaps.push_back(std::move(gap));
  }
}

}  // namespace

void note_unreadable(ServerPosition& position, const std::string& channel, TimeWindow window,
                     TimeNs now_ns) {
  if (is_too_short(window) || !position.heads.contains(channel)) return;
  add(position.gaps, {.channel = channel,
                      .window = window,
                      .server_lacks_it = true,
                      .noticed_ns = now_ns,
                      .next_search_ns = now_ns + kWaitForLatePacketsNs});
}

bool note_samples(ServerPosition& position, const std::string& channel, const PacketPlace& packet,
                  NewGap new_gap, TimeNs now_ns) {
  const auto [entry, is_first] = position.heads.try_emplace(channel, packet);
  PacketPlace& head = entry->second;
  // Gaps lie behind the head, so a live packet need not be held against thousands of them.
  const bool is_live = !is_first && packet.window.from_ns >= head.window.to_ns - kShortestGapNs / 2;
  const bool was_missing = !is_live && fill(position.gaps, channel, packet);
  const auto is_future = [&](TimeNs time_ns) { return time_ns > now_ns + kWallClockErrorNs; };
  // A head that is dated in the future would hide every gap until then.
  const bool head_is_stray =
      is_future(head.window.to_ns) && !is_future(packet.window.to_ns) && !was_missing;
  if (packet.window.to_ns <= head.window.to_ns && !head_is_stray) return is_first;
  TimeWindow missing = {head.window.to_ns, packet.window.from_ns};
  const bool is_overlong = length_s(missing) > to_seconds(kLongestGapNs);
  const bool server_lacks_it = new_gap == NewGap::kAskArchives;
  const bool clock_stepped =
      (is_future(missing.to_ns) && !is_future(missing.from_ns)) || (is_overlong && server_lacks_it);
  if (new_gap != NewGap::kIgnore && !is_too_short(missing) && !clock_stepped) {
    if (is_overlong) missing.from_ns = missing.to_ns - kLongestGapNs;
    add(position.gaps, {.channel = channel,
                        .window = missing,
                        .before = head.number,
                        .server_lacks_it = server_lacks_it,
                        .noticed_ns = now_ns,
                        .next_search_ns = server_lacks_it ? now_ns + kWaitForLatePacketsNs : 0});
  }
  head = {packet.window, packet.number.protocol != 0 ? packet.number : head.number};
  return true;
}

}  // namespace plumbline::ingest
