#include "ingest/miniseed/channel_codes.h"

#include <algorithm>
#include <stdexcept>

namespace plumbline::ingest {
namespace {

constexpr std::size_t kLongestStation = 5;
// XX is the FDSN's network for data that is not distributed. A real channel with both of these
// codes is given others, so that it cannot meet a column's.
constexpr std::string_view kGivenNetwork = "XX";
constexpr std::string_view kGivenLocation = "PL";

bool is_code_letter(char letter) {
  return (letter >= 'A' && letter <= 'Z') || (letter >= '0' && letter <= '9');
}

bool is_code(std::string_view code, std::size_t shortest, std::size_t longest) {
  return code.size() >= shortest && code.size() <= longest &&
         std::ranges::all_of(code, is_code_letter);
}

std::string station_like(std::string_view name) {
  std::string station;
  for (char letter : name) {
    if (letter >= 'a' && letter <= 'z') letter += 'A' - 'a';
    if (is_code_letter(letter) && station.size() < kLongestStation) station += letter;
  }
  return station;
}

}  // namespace

std::optional<SeedCodes> SeedCodes::parse(std::string_view name) {
  if (std::ranges::count(name, '.') != 3) return std::nullopt;
  SeedCodes codes;
  for (std::string* code : {&codes.network, &codes.station, &codes.location, &codes.channel}) {
    *code = name.substr(0, name.find('.'));
    name.remove_prefix(std::min(name.size(), code->size() + 1));
  }
  if (is_code(codes.network, 1, 2) && is_code(codes.station, 1, kLongestStation) &&
      is_code(codes.location, 0, 2) && is_code(codes.channel, 3, 3)) {
    return codes;
  }
  return std::nullopt;
}

std::string SeedCodes::name() const {
  return network + '.' + station + '.' + location + '.' + channel;
}

SeedCodes ChannelCodes::codes_of(const std::string& channel) {
  if (const auto given = codes_.find(channel); given != codes_.end()) {
    return SeedCodes::parse(given->second).value();
  }
  if (const auto own = SeedCodes::parse(channel);
      own && (own->network != kGivenNetwork || own->location != kGivenLocation)) {
    return *own;
  }
  SeedCodes codes{std::string(kGivenNetwork), station_like(channel), std::string(kGivenLocation),
                  "HN1"};
  for (std::size_t number = channels_.size() + 1;
       codes.station.empty() || channels_.contains(codes.name()); ++number) {
    codes.station = std::to_string(number);
  }
  if (codes.station.size() > kLongestStation) {
    throw std::invalid_argument("there are too many channels to give each a miniSEED station code");
  }
  restore(codes.name(), channel);
  return codes;
}

std::string ChannelCodes::channel_of(const std::string& codes) const {
  const auto given = channels_.find(codes);
  return given == channels_.end() ? codes : given->second;
}

void ChannelCodes::restore(const std::string& codes, const std::string& channel) {
  if (!SeedCodes::parse(codes)) throw std::invalid_argument(codes + " is not NET.STA.LOC.CHA");
  channels_[codes] = channel;
  codes_[channel] = codes;
}

bool ChannelCodes::is_unlisted(const std::string& codes) const {
  const auto parsed = SeedCodes::parse(codes);
  return parsed && parsed->network == kGivenNetwork && parsed->location == kGivenLocation &&
         !channels_.contains(codes);
}

}  // namespace plumbline::ingest
