#pragma once

#include <string>

#include "ingest/sources/seedlink_position.h"

// Keeps a position's account of what has come and what is missing. It goes by the samples' times
// alone, since a server's numbers and its OK prove nothing.
namespace plumbline::ingest {

// Samples are lost by the packet. Anything shorter is the jitter of time stamps.
inline constexpr TimeNs kShortestGapNs = kSecondNs / 10;
// No digitizer keeps samples for longer.
inline constexpr TimeNs kLongestGapNs = 30 * 86'400 * kSecondNs;

// What to make of a gap between a channel's newest samples and a packet.
enum class NewGap {
  kIgnore,
  kAskArchives,  // The server has sent all that it has.
  kAskAll,
};

// Takes the packet's times out of the gaps, and moves its channel's head on. Returns whether the
// packet is that channel's newest. `now_ns` is the wall clock.
bool note_samples(ServerPosition& position, const std::string& channel, const PacketPlace& packet,
                  NewGap new_gap, TimeNs now_ns);

// Makes a gap, for the archives to fill, of a packet that was noted and then proved to be damaged.
void note_unreadable(ServerPosition& position, const std::string& channel, TimeWindow window,
                     TimeNs now_ns);

}  // namespace plumbline::ingest
