#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace plumbline::ingest {

// A channel's name in miniSEED 2: capitals and digits, at most 2, 5, 2 and exactly 3 of them.
struct SeedCodes {
  std::string network;
  std::string station;
  std::string location;
  std::string channel;

  // Nothing for a name that is not NET.STA.LOC.CHA within those limits.
  static std::optional<SeedCodes> parse(std::string_view name);
  std::string name() const;
};

// Gives every channel codes of its own. NET.STA.LOC.CHA keeps its name; any other, such as the
// column "L3", becomes XX.L3.PL.HN1, or a numbered station where that is taken.
class ChannelCodes {
 public:
  SeedCodes codes_of(const std::string& channel);
  // The channel that was given these codes; the same text if it was none.
  std::string channel_of(const std::string& codes) const;

  // The channels that were given codes, by those codes.
  const std::map<std::string, std::string>& given() const { return channels_; }
  void restore(const std::string& codes, const std::string& channel);

  // Whether these codes are of the kind that is given, but no channel is known to have them.
  bool is_unlisted(const std::string& codes) const;

 private:
  std::map<std::string, std::string> channels_;
  std::map<std::string, std::string> codes_;
};

}  // namespace plumbline::ingest
