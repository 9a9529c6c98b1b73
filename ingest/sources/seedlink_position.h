#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "ingest/archive/archive.h"

namespace plumbline::ingest {

// How far one station's packets have been received.
struct StationPosition {
  int protocol = 0;  // The numbers of one version mean nothing in the other.
  std::uint64_t sequence = 0;
  std::map<std::string, TimeWindow> last_packets;  // By channel.

  // The earliest time that a channel may still need.
  std::optional<TimeNs> resume_ns() const;
};

// By NET_STA.
using ServerPosition = std::map<std::string, StationPosition>;

// A channel or a station this far behind the others is dead. Resuming from its time would put hours
// of repeats ahead of the live samples.
inline constexpr TimeNs kDeadAfterNs = 600 * kSecondNs;

// Notes a packet. `channel` is empty for one without samples.
void advance(ServerPosition& position, const std::string& station, int protocol,
             std::uint64_t sequence, const std::string& channel, TimeWindow window);

// The positions of several servers, as the text of a file. Parsing throws std::invalid_argument.
std::string format_positions(const std::map<std::string, ServerPosition>& servers);
std::map<std::string, ServerPosition> parse_positions(std::string_view text);
// From the file or its mirror; none if there is neither. Throws as parse_positions does.
std::map<std::string, ServerPosition> read_positions(const std::filesystem::path& path);

}  // namespace plumbline::ingest
