#include "ingest/archive/building_folder.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "base/disk_file.h"
#include "base/log.h"
#include "ingest/archive/code_list.h"
#include "ingest/archive/folder_name.h"
#include "ingest/miniseed/calendar.h"

namespace plumbline::ingest {
namespace {

namespace fs = std::filesystem;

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
  std::ranges::sort(files, {}, [](const DayFile& file) -> auto& { return file.path.native(); });
  return files;
}

// Lists the codes of files whose channel is no longer known, each as its own channel. Otherwise
// another channel might be given those codes, and with them the samples. True if there were any.
bool reserve_unlisted(ChannelCodes& codes, std::span<const DayFile> files) {
  const std::size_t listed = codes.given().size();
  for (const DayFile& file : files) {
    if (codes.is_unlisted(file.codes)) codes.restore(file.codes, file.codes);
  }
  return codes.given().size() > listed;
}

// Reads the list of codes, and writes it anew if it is damaged or of an older version.
ChannelCodes recover_codes(const fs::path& folder, std::span<const DayFile> files,
                           const std::string& building, std::vector<ArchiveDamage>& damage) {
  CodeList list = read_code_list(folder);
  const bool lost = reserve_unlisted(list.codes, files);
  if (lost && list.damaged.empty()) list.damaged.push_back(code_list_path(folder));
  // With no files yet, a crash between the writing of the two copies explains a missing one.
  if (!files.empty()) {
    for (const fs::path& file : list.damaged) damage.push_back({file, building, lost});
  }
  try {
    if (list.outdated || !list.damaged.empty()) write_code_list(folder, list.codes);
  } catch (const std::system_error& error) {
    log_warning("{}; the next start tries again", error.what());
  }
  return std::move(list.codes);
}

}  // namespace

void read_building_folder(const fs::path& folder, TimeWindow window,
                          std::vector<SampleBlock>& blocks) {
  const std::vector<DayFile> files = day_files(folder);
  // The list is read second, so that it knows all of those files.
  const ChannelCodes codes = read_code_list(folder).codes;
  for (const DayFile& file : files) {
    if (!overlap(file.day, window)) continue;
    const std::size_t first = blocks.size();
    try {
      read_day_file(file.path, window, blocks);
    } catch (const std::system_error& error) {
      if (!is_missing_file(error)) throw;  // A missing file was pruned just now.
    }
    const std::string channel = codes.channel_of(file.codes);
    for (SampleBlock& block : std::span(blocks).subspan(first)) block.channel = channel;
  }
}

std::map<std::string, ChannelCoverage> recover_building_folder(const fs::path& folder,
                                                               std::size_t most_files,
                                                               std::vector<ArchiveDamage>& damage) {
  constexpr std::size_t kLeastDays = 2;  // A sender's retry may reach back over midnight.
  const std::string building = building_of_folder(folder.filename()).value_or("");
  const std::vector<DayFile> files = day_files(folder);
  const ChannelCodes codes = recover_codes(folder, files, building, damage);
  std::map<std::string, std::multimap<TimeNs, const DayFile*, std::greater<>>> channels;
  for (const DayFile& file : files) {
    channels[codes.channel_of(file.codes)].emplace(file.day.from_ns, &file);
  }
  std::map<std::string, ChannelCoverage> coverage;
  for (const auto& [channel, newest_first] : channels) {
    auto& [known, possible] = coverage[channel];
    std::size_t left = std::max(kLeastDays, most_files / channels.size());
    for (const auto& [midnight, file] : newest_first) {
      if (left == 0) {
        possible.add(file->day, 0);
        continue;
      }
      --left;
      try {
        recover_day_file(file->path, known);
      } catch (const std::system_error&) {
        possible.add(file->day, 0);
        damage.push_back({file->path, building, true});
      }
    }
  }
  return coverage;
}

void extend_building_folder(const fs::path& folder, std::vector<SampleBlock> blocks,
                            std::vector<DayFileWrite>& writes) {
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
  CodeList list = read_code_list(folder);
  ChannelCodes& codes = list.codes;
  ChannelCodes trial = codes;
  for (const auto& [key, day] : days) trial.codes_of(key.first);
  if (trial.given().size() > codes.given().size() || !list.damaged.empty()) {
    if (reserve_unlisted(codes, day_files(folder))) {
      log_error("{} was lost, so earlier samples are read under their miniSEED codes",
                code_list_path(folder).string());
    } else if (!list.damaged.empty()) {
      log_warning("{} was damaged, and is written anew", list.damaged.front().string());
    }
    for (const auto& [key, day] : days) codes.codes_of(key.first);
    write_code_list(folder, codes);
  }
  for (auto& [key, day] : days) {
    const SeedCodes seed_codes = codes.codes_of(key.first);
    const fs::path path = day_file_path(folder, seed_codes, key.second);
    writes.push_back({path, key.second, extend_day_file(path, seed_codes, std::move(day))});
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
  const ChannelCodes codes = read_code_list(folder).codes;
  std::map<std::string, Coverage> left;
  for (const DayFile& file : to_thin) {
    thin_day_file(file.path, spared, left[codes.channel_of(file.codes)]);
  }
  return left;
}

}  // namespace plumbline::ingest
