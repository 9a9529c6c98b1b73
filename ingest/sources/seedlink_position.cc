#include "ingest/sources/seedlink_position.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>
#include <stdexcept>

namespace plumbline::ingest {
namespace {

// After this line, each is a station: server, NET_STA, protocol, sequence, and for each channel its
// name and the start and end of its last packet in nanoseconds.
constexpr std::string_view kMark = "plumbline seedlink positions 1";

// The names come from a server, and go back to it in commands.
bool is_plain_name(const std::string& name) {
  constexpr std::size_t kLongest = 64;
  return !name.empty() && name.size() <= kLongest && std::ranges::all_of(name, [](char letter) {
    return letter > ' ' && letter <= '~' && letter != '*' && letter != '?';
  });
}

}  // namespace

std::optional<TimeNs> StationPosition::resume_ns() const {
  std::optional<TimeNs> earliest;
  // A packet's start rather than its end, to allow for a channel whose first packet is yet to come.
  for (const auto& [channel, packet] : last_packets) {
    earliest = std::min(earliest.value_or(packet.from_ns), packet.from_ns);
  }
  return earliest;
}

void advance(ServerPosition& position, const std::string& station, int protocol,
             std::uint64_t sequence, const std::string& channel, TimeWindow window) {
  constexpr std::size_t kMostStations = 10'000;
  constexpr std::size_t kMostChannels = 256;
  if (!is_plain_name(station)) return;
  if (position.size() >= kMostStations && !position.contains(station)) return;
  StationPosition& at = position[station];
  at.protocol = protocol;
  at.sequence = sequence;
  if (!is_plain_name(channel)) return;
  std::erase_if(at.last_packets, [&](const auto& other) {
    return other.second.to_ns < window.from_ns - kDeadAfterNs;
  });
  if (at.last_packets.size() < kMostChannels || at.last_packets.contains(channel)) {
    at.last_packets[channel] = window;
  }
}

std::string format_positions(const std::map<std::string, ServerPosition>& servers) {
  std::string text = std::string(kMark) + '\n';
  for (const auto& [server, stations] : servers) {
    for (const auto& [station, at] : stations) {
      text += fmt::format("{} {} {} {}", server, station, at.protocol, at.sequence);
      for (const auto& [channel, packet] : at.last_packets) {
        text += fmt::format(" {} {} {}", channel, packet.from_ns, packet.to_ns);
      }
      text += '\n';
    }
  }
  return text;
}

std::map<std::string, ServerPosition> parse_positions(std::string_view text) {
  constexpr TimeNs kFarthestNs = 9'000'000'000 * kSecondNs;  // Leaves room to add to a time.
  std::istringstream lines{std::string(text)};
  std::string line;
  if (!std::getline(lines, line) || line != kMark) {
    throw std::invalid_argument("this version cannot read its first line");
  }
  std::map<std::string, ServerPosition> servers;
  for (int number = 2; std::getline(lines, line); ++number) {
    std::istringstream words(line);
    std::string server;
    std::string station;
    StationPosition at;
    bool good = words >> server >> station >> at.protocol >> at.sequence && is_plain_name(station);
    for (std::string channel; good && words >> channel;) {
      TimeWindow& packet = at.last_packets[channel];
      good = words >> packet.from_ns >> packet.to_ns && -kFarthestNs < packet.from_ns &&
             packet.from_ns <= packet.to_ns && packet.to_ns < kFarthestNs;
    }
    if (!good) throw std::invalid_argument(fmt::format("line {} is damaged", number));
    servers[server][station] = std::move(at);
  }
  return servers;
}

}  // namespace plumbline::ingest
