#include "server/cli/building_draft.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <set>

#include "base/words.h"
#include "estimators/structure/building_model.h"

namespace plumbline::server {
namespace {

constexpr double kUsualStoryHeightM = 3.5;
constexpr int kRoof = -1;

// The runs of letters and of digits in lower case: "L3_EW" gives "l", "3" and "ew".
class Words {
 public:
  explicit Words(std::string_view text) {
    int last_kind = 0;
    for (const unsigned char letter : lower_case(text)) {
      const int kind = std::isdigit(letter) != 0 ? 1 : std::isalpha(letter) != 0 ? 2 : 0;
      if (kind != 0 && kind != last_kind) words_.emplace_back();
      if (kind != 0) words_.back() += static_cast<char>(letter);
      last_kind = kind;
    }
  }

  bool has(std::initializer_list<std::string_view> wanted) const {
    return std::ranges::find_first_of(words_, wanted) != words_.end();
  }

  // The number that stands `offset` words from one of `wanted`.
  std::optional<int> number_near(std::initializer_list<std::string_view> wanted, int offset) const {
    for (int index = std::max(0, -offset); std::max(index, index + offset) < std::ssize(words_);
         ++index) {
      const std::string& word = words_[index + offset];
      if (std::ranges::find(wanted, words_[index]) != wanted.end() && word.size() <= 3 &&
          std::isdigit(static_cast<unsigned char>(word[0])) != 0) {
        return std::stoi(word);
      }
    }
    return std::nullopt;
  }

 private:
  std::vector<std::string> words_;
};

bool is_seed_name(const std::string& id) {
  return std::ranges::count(id, '.') == 3;
}

std::optional<int> guess_level(const v1::InspectedChannel& channel) {
  const Words words((is_seed_name(channel.id()) ? "" : channel.id()) + ' ' + channel.description());
  if (words.has({"roof"})) return kRoof;
  if (words.has({"basement", "ground", "base", "foundation"})) return 0;
  if (const auto level = words.number_near({"l", "level", "lvl"}, 1)) return level;
  // The agencies count floors the American way: the 1st is at the ground.
  auto floor = words.number_near({"floor"}, -2);
  if (!floor) floor = words.number_near({"floor"}, 1);
  return floor ? std::optional(std::max(0, *floor - 1)) : std::nullopt;
}

std::string guess_axis(const v1::InspectedChannel& channel) {
  const Words words(is_seed_name(channel.id()) ? channel.id().substr(channel.id().size() - 1)
                                               : channel.id());
  if (words.has({"x", "ax", "e", "ew"})) return "x";
  if (words.has({"y", "ay", "n", "ns"})) return "y";
  return words.has({"z", "az", "up", "ud"}) ? "z" : "";
}

// SEED's instrument codes for a seismometer, a geophone and a pressure sensor.
bool is_no_accelerometer(const v1::InspectedChannel& channel) {
  const std::string& id = channel.id();
  return channel.units() != "m/s2" && is_seed_name(id) && id.size() - id.rfind('.') == 4 &&
         std::string_view("HLPD").find(id[id.size() - 2]) != std::string_view::npos;
}

// The file's text, made safe for the rest of a comment's line.
std::string one_line(std::string text) {
  std::ranges::replace_if(text, [](unsigned char byte) { return std::iscntrl(byte) != 0; }, ' ');
  return text;
}

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  for (const unsigned char byte : text) {
    const bool plain = std::iscntrl(byte) == 0 && byte != '"' && byte != '\\';
    quoted += plain ? std::string(1, static_cast<char>(byte)) : fmt::format("\\u{:04X}", byte);
  }
  return quoted + '"';
}

std::string guessed(const std::string& line, std::string_view reason) {
  return fmt::format("{}  {}: {}\n", line, kGuessMark, reason);
}

std::string missing(std::string_view key, std::string_view advice) {
  return fmt::format("# {} =  {}: {}\n", key, kMissingMark, advice);
}

class Draft {
 public:
  Draft(const InspectedFiles& files, const DraftFacts& facts) : files_(files), facts_(facts) {
    std::set<std::string> seen;
    for (const v1::InspectedChannel& channel : files.inspection.channels()) {
      if (!seen.insert(channel.id()).second) continue;
      if (const auto fault = files.faults.find(channel.id()); fault != files.faults.end()) {
        left_out_ += "\n# Left out: " + one_line(fault->second) + '\n';
      } else if (is_no_accelerometer(channel)) {
        left_out_ +=
            "\n# Left out: by its code, " + one_line(channel.id()) + " is no accelerometer.\n";
      } else {
        channels_.push_back(&channel);
      }
    }
    if (channels_.empty()) throw std::invalid_argument("the files hold no accelerometer channels");
    std::set<std::optional<int>> levels;
    for (const auto* channel : channels_) {
      levels.insert(guess_level(*channel));
      one_direction_ &= guess_axis(*channel).empty() && !channel->has_azimuth_deg();
      const auto described = files.station_xml.find(channel->id());
      if (station_xml_.empty() && described != files.station_xml.end())
        station_xml_ = described->second;
    }
    one_direction_ &= levels.size() == channels_.size();
    // Numbered levels are a fair hint at the height. A roof above them is not.
    stories_ = facts.stories;
    const int highest = levels.rbegin()->value_or(0);
    if (!stories_ && highest > 0 && !levels.contains(kRoof)) stories_ = highest;
  }

  std::string text() const {
    std::string text = heading() + axes();
    for (const auto* channel : channels_) text += sensor(*channel);
    return text + left_out_;
  }

 private:
  std::string heading() const {
    std::string text = fmt::format(
        "# A draft from `plumbline init`. Resolve each line marked GUESS or FILL IN and remove "
        "its\n"
        "# mark, then run `plumbline check` on this file. Level 0 is the ground; the roof's level "
        "is\n"
        "# the number of stories.\n\nid = {}\n",
        toml_string(facts_.id));
    const std::string heights = fmt::format(
        "story_heights_m = [{}]",
        fmt::join(
            std::vector(stories_.value_or(0), facts_.story_height_m.value_or(kUsualStoryHeightM)),
            ", "));
    if (!stories_) {
      text += missing("story_heights_m", "one for each story, bottom up, such as [4.4, 3.5, 3.5]");
    } else if (facts_.stories && facts_.story_height_m) {
      text += heights + "  # Bottom up.\n";
    } else {
      text += guessed(heights, "give every story's height, bottom up");
    }
    text +=
        "# floor_masses_kg = [...]  # Optional: levels 1 to the roof. By default they are equal.\n";
    const auto aimed =
        std::ranges::find_if(channels_, [](auto* one) { return one->has_azimuth_deg(); });
    if (aimed != channels_.end()) {
      text += guessed(
          fmt::format("x_azimuth_deg = {}", 45 + std::fmod((*aimed)->azimuth_deg() + 45, 90)),
          "the sensors are taken to lie along the walls");
    }
    if (!station_xml_.empty()) {
      const auto folder = facts_.folder.empty() ? std::filesystem::current_path() : facts_.folder;
      text += "station_xml = " +
              toml_string(std::filesystem::proximate(station_xml_, folder).string()) + '\n';
    }
    return text;
  }

  static std::string axes() {
    return fmt::format(
        "\n# The first mode's period narrows the bands. Without it, a code formula is used.\n"
        "# So does the system; without it, the record decides. Give one, or a list by story, of:\n"
        "# {}.\n"
        "# [axis.x]\n# period_s = 0.5\n# system = \"wall\"\n"
        "# [axis.y]\n# period_s = 0.5\n# system = \"wall\"\n"
        "\n[limits]  # Drift as a ratio: 0.01 is 1%.\n"
        "warning_drift_ratio = 0.005\ncritical_drift_ratio = 0.01\n",
        fmt::join(estimators::kStructuralSystemNames, ", "));
  }

  std::string sensor(const v1::InspectedChannel& channel) const {
    std::string text = fmt::format(
        "\n# {}{:.6g} Hz, peak {:.4g}{}\n[[sensor]]\nchannel = {}\n",
        channel.description().empty() ? "" : one_line(channel.description()) + ": ",
        channel.sample_rate_hz(), channel.peak(),
        channel.units() == "unstated" ? "" : ' ' + channel.units(), toml_string(channel.id()));
    std::optional<int> level = guess_level(channel);
    const bool roof = level == kRoof;
    if (roof) level = stories_;
    text +=
        level ? guessed(fmt::format("level = {}", *level), "from its name or description")
              : missing("level", roof ? "the roof, so the number of stories" : "0 for the ground");
    const auto described = files_.station_xml.find(channel.id());
    // StationXML speaks for itself, so that the right epoch is used for each record.
    const bool left_to_xml =
        described != files_.station_xml.end() && described->second == station_xml_;
    if (!left_to_xml || (!channel.has_azimuth_deg() && !channel.vertical()))
      text += direction(channel);
    if (!left_to_xml) text += scale(channel);
    if (!channel.vertical() && shares_level_and_direction(channel)) {
      text +=
          "# position_m = [0, 0]  # Optional: from the centre of the plan, to measure torsion.\n";
    }
    return text;
  }

  bool shares_level_and_direction(const v1::InspectedChannel& channel) const {
    return channel.has_azimuth_deg() && std::ranges::any_of(channels_, [&](const auto* other) {
             return other != &channel && other->has_azimuth_deg() &&
                    std::fmod(other->azimuth_deg() - channel.azimuth_deg(), 180) == 0 &&
                    guess_level(*other) == guess_level(channel);
           });
  }

  std::string direction(const v1::InspectedChannel& channel) const {
    if (channel.vertical()) return "axis = \"z\"\n";
    if (channel.has_azimuth_deg()) return fmt::format("azimuth_deg = {}\n", channel.azimuth_deg());
    if (one_direction_) return guessed("axis = \"x\"", "all sensors are taken to point one way");
    const std::string axis = guess_axis(channel);
    return axis.empty() ? missing("axis", R"("x", "y" or "z"; or give azimuth_deg)")
                        : guessed("axis = " + toml_string(axis), "from its name");
  }

  std::string scale(const v1::InspectedChannel& channel) const {
    if (channel.has_gain_counts_per_m_per_s2()) {
      return fmt::format("gain_counts_per_m_per_s2 = {:.7g}\n", channel.gain_counts_per_m_per_s2());
    }
    if (channel.units() == "m/s2") return "units = \"m/s2\"\n";
    if (channel.units() == "counts") {
      return missing("gain_counts_per_m_per_s2", "from the data sheet; or give station_xml");
    }
    return facts_.units.empty() ? missing("units", R"("m/s2", "cm/s2", "gal" or "g")")
                                : "units = " + toml_string(facts_.units) + '\n';
  }

  const InspectedFiles& files_;
  const DraftFacts& facts_;
  std::vector<const v1::InspectedChannel*> channels_;
  std::optional<int> stories_;
  bool one_direction_ = true;  // No channel tells its direction, and each has a level of its own.
  std::string station_xml_;
  std::string left_out_;
};

}  // namespace

std::string draft_building(const InspectedFiles& files, const DraftFacts& facts) {
  return Draft(files, facts).text();
}

}  // namespace plumbline::server
