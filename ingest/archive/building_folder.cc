#include "ingest/archive/building_folder.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <sstream>

#include "base/crc32c.h"
#include "base/durable_file.h"
#include "ingest/archive/day_file.h"
#include "ingest/miniseed/calendar.h"

namespace plumbline::ingest {
namespace {

namespace fs = std::filesystem;

// After this line, each is a channel's codes, a space, and its name, percent-encoded.
constexpr std::string_view kCodesMark = "plumbline channel codes 1";
constexpr std::string_view kCodesFile = "channel-codes.txt";

std::string percent_encode(std::string_view text) {
  constexpr std::string_view kPlain =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-@";
  std::string encoded;
  for (const char letter : text) {
    // A leading dot would hide the folder, and a leading @ marks the archive's own files.
    const bool reserved = encoded.empty() && (letter == '.' || letter == '@');
    if (kPlain.find(letter) != std::string_view::npos && !reserved) {
      encoded += letter;
    } else {
      encoded += fmt::format("%{:02X}", static_cast<unsigned char>(letter));
    }
  }
  return encoded;
}

std::string percent_decode(std::string_view encoded) {
  std::string text;
  for (std::size_t at = 0; at < encoded.size(); ++at) {
    auto letter = static_cast<unsigned char>(encoded[at]);
    if (letter == '%' && at + 2 < encoded.size()) {
      std::from_chars(&encoded[at + 1], &encoded[at + 1] + 2, letter, 16);
      at += 2;
    }
    text += static_cast<char>(letter);
  }
  return text;
}

ChannelCodes load_codes(const fs::path& folder) {
  ChannelCodes codes;
  const fs::path path = folder / kCodesFile;
  if (!fs::exists(path)) return codes;
  const DiskFile file(path, DiskFile::Access::kRead);
  std::istringstream lines(file.read(0, file.size_bytes()));
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    if (line.ends_with('\r')) line.pop_back();
    const std::size_t space = line.find(' ');
    const std::string given = line.substr(0, space);
    if (++number == 1 ? line != kCodesMark : space == line.npos || !SeedCodes::parse(given)) {
      throw std::runtime_error(fmt::format(
          "{}:{}: this version cannot read the line; restore the file", path.string(), number));
    }
    if (number > 1) codes.restore(given, percent_decode(line.substr(space + 1)));
  }
  return codes;
}

void save_codes(const fs::path& folder, const ChannelCodes& codes) {
  std::string text = std::string(kCodesMark) + '\n';
  for (const auto& [given, channel] : codes.given()) {
    text += given + ' ' + percent_encode(channel) + '\n';
  }
  fs::create_directories(folder);
  replace_file(folder / kCodesFile, text);
}

fs::path day_file_path(const fs::path& folder, const SeedCodes& codes, TimeNs time) {
  const OrdinalDate date = date_of(time);
  return folder / fmt::format("{0}/{2}/{3}/{4}.D/{5}.D.{0}.{1:03}", date.year, date.day,
                              codes.network, codes.station, codes.channel, codes.name());
}

struct DayFile {
  fs::path path;
  std::string codes;
  TimeWindow day;
};

std::optional<DayFile> as_day_file(const fs::path& path) {
  constexpr std::size_t kEndingLength = std::string_view(".D.2026.001").size();
  const std::string name = path.filename();
  if (name.size() <= kEndingLength) return std::nullopt;
  const char* ending = &name[name.size() - kEndingLength];
  OrdinalDate date{0, 0};
  std::from_chars(ending + 3, ending + 7, date.year);
  std::from_chars(ending + 8, ending + 11, date.day);
  if (date.year < 1900 || date.year > 2200 || date.day < 1 ||
      ending != fmt::format(".D.{}.{:03}", date.year, date.day)) {
    return std::nullopt;
  }
  const TimeNs midnight = midnight_of(date);
  return DayFile{path, {name.data(), ending}, {midnight, midnight + kDayNs}};
}

std::vector<DayFile> day_files(const fs::path& folder) {
  std::vector<DayFile> files;
  if (!fs::is_directory(folder)) return files;
  for (const auto& entry :
       fs::recursive_directory_iterator(folder, fs::directory_options::follow_directory_symlink)) {
    if (auto file = as_day_file(entry.path())) files.push_back(std::move(*file));
  }
  std::ranges::sort(
      files, {}, [](const DayFile& file) -> auto& { return file.path.native(); });
  return files;
}

}  // namespace

std::string building_folder_name(const std::string& building) {
  constexpr std::size_t kLongestName = 200;  // File systems allow 255 bytes.
  std::string name = percent_encode(building);
  if (!name.empty() && name.size() <= kLongestName) return name;
  return fmt::format("{}~{:08X}", name.substr(0, kLongestName), crc32c(building));
}

std::optional<std::string> building_of_folder(const std::string& folder_name) {
  std::string building = percent_decode(folder_name);
  if (building_folder_name(building) != folder_name) return std::nullopt;
  return building;
}

void read_building_folder(const fs::path& folder, TimeWindow window,
                          std::vector<SampleBlock>& blocks) {
  const std::vector<DayFile> files = day_files(folder);
  const ChannelCodes codes = load_codes(folder);  // Second, so that it knows all of those files.
  for (const DayFile& file : files) {
    if (!overlap(file.day, window)) continue;
    const std::size_t first = blocks.size();
    try {
      read_day_file(file.path, window, blocks);
    } catch (const std::system_error& error) {
      if (error.code() != std::errc::no_such_file_or_directory) throw;  // Else pruned just now.
    }
    const std::string channel = codes.channel_of(file.codes);
    for (SampleBlock& block : std::span(blocks).subspan(first)) block.channel = channel;
  }
}

std::map<std::string, ChannelCoverage> recover_building_folder(const fs::path& folder,
                                                               std::size_t most_files) {
  constexpr std::size_t kLeastDays = 2;  // A sender's retry may reach back over midnight.
  const ChannelCodes codes = load_codes(folder);
  std::map<std::string, std::map<TimeNs, fs::path>> channels;
  for (DayFile& file : day_files(folder)) {
    channels[codes.channel_of(file.codes)][file.day.from_ns] = std::move(file.path);
  }
  std::map<std::string, ChannelCoverage> coverage;
  for (auto& [channel, days] : channels) {
    while (days.size() > std::max(kLeastDays, most_files / channels.size())) {
      const TimeNs midnight = days.begin()->first;
      coverage[channel].possible.add({midnight, midnight + kDayNs}, 0);
      days.erase(days.begin());
    }
    for (const auto& [midnight, path] : days) recover_day_file(path, coverage[channel].known);
  }
  return coverage;
}

void extend_building_folder(const fs::path& folder, std::vector<SampleBlock> blocks,
                            std::vector<std::string>& touched) {
  std::map<std::pair<std::string, TimeNs>, std::vector<SampleBlock>> days;
  for (SampleBlock& block : join_blocks(std::move(blocks))) {
    while (!block.values.empty()) {
      const TimeNs midnight = floor_to(block.start_ns, kDayNs);
      SampleBlock later = slice(block, midnight + kDayNs, block.end_ns());
      block.values.resize(block.values.size() - later.values.size());
      days[{block.channel, midnight}].push_back(std::move(block));
      block = std::move(later);
    }
  }
  ChannelCodes codes = load_codes(folder);
  const std::size_t known = codes.given().size();
  for (const auto& [key, day] : days) codes.codes_of(key.first);
  if (codes.given().size() > known) save_codes(folder, codes);
  for (auto& [key, day] : days) {
    const SeedCodes seed_codes = codes.codes_of(key.first);
    const fs::path path = day_file_path(folder, seed_codes, key.second);
    extend_day_file(path, seed_codes, std::move(day));
    touched.push_back(path);
  }
}

std::map<std::string, Coverage> prune_building_folder(const fs::path& folder, TimeNs before_ns,
                                                      std::span<const TimeWindow> spared) {
  std::vector<DayFile> to_thin;
  for (const DayFile& file : day_files(folder)) {
    if (file.day.to_ns > before_ns) continue;
    if (std::ranges::any_of(spared, [&](TimeWindow window) { return overlap(window, file.day); })) {
      to_thin.push_back(file);
    } else {
      fs::remove(file.path);
    }
  }
  // Last, since it needs the room that removing has made on a full disk.
  const ChannelCodes codes = load_codes(folder);
  std::map<std::string, Coverage> left;
  for (const DayFile& file : to_thin) {
    thin_day_file(file.path, spared, left[codes.channel_of(file.codes)]);
  }
  return left;
}

}  // namespace plumbline::ingest
