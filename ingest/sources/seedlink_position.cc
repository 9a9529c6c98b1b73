#include "ingest/sources/seedlink_position.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>
#include <stdexcept>

#include "base/log.h"
#include "base/version_mark.h"

namespace plumbline::ingest {
namespace {

// After the mark, each line is a station: server, NET_STA, protocol, sequence, and for each channel
// its name and the start and end of its last packet in nanoseconds.
constexpr std::string_view kMarkName = "plumbline seedlink positions";
constexpr int kVersion = 2;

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
  std::string text;
  for (const auto& [server, stations] : servers) {
    for (const auto& [station, at] : stations) {
      text += fmt::format("{} {} {} {}", server, station, at.protocol, at.sequence);
      for (const auto& [channel, packet] : at.last_packets) {
        text += fmt::format(" {} {} {}", channel, packet.from_ns, packet.to_ns);
      }
      text += '\n';
    }
  }
  return with_version_mark(kMarkName, kVersion, text);
}

namespace {

std::map<std::string, ServerPosition> parse_marked(const std::optional<MarkedText>& text) {
  constexpr TimeNs kFarthestNs = 9'000'000'000 * kSecondNs;  // Leaves room to add to a time.
  if (!text) throw std::invalid_argument("it is damaged");
  if (text->version > kVersion) throw std::invalid_argument("a newer Plumbline wrote it");
  std::istringstream lines(text->body);
  std::string line;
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

}  // namespace

std::map<std::string, ServerPosition> parse_positions(std::string_view text) {
  return parse_marked(without_version_mark(kMarkName, text));
}

std::map<std::string, ServerPosition> read_positions(const std::filesystem::path& path) {
  const MirroredText found = read_mirrored_text(path, kMarkName);
  if (!found.text && found.damaged.empty()) return {};
  if (found.text && !found.damaged.empty()) {
    log_warning("{} is damaged or missing, so its other copy is used", found.damaged[0].string());
  }
  return parse_marked(found.text);
}

}  // namespace plumbline::ingest
