#include "ingest/archive/latest_writes.h"

#include <fmt/core.h>

#include <sstream>

#include "base/durable_file.h"
#include "base/in_parallel.h"
#include "base/log.h"
#include "base/version_mark.h"
#include "ingest/archive/day_file.h"
#include "ingest/archive/folder_name.h"

namespace plumbline::ingest {
namespace {

// After the mark, each line is a path within the archive, its day's midnight and a range of bytes.
constexpr std::string_view kMarkName = "plumbline latest writes";
constexpr int kVersion = 2;

}  // namespace

LatestWrites::LatestWrites(std::filesystem::path archive_folder)
    : folder_(std::move(archive_folder)) {}

std::vector<ArchiveDamage> LatestWrites::load_and_check() {
  std::optional<MarkedText> list;
  try {
    list = without_version_mark(kMarkName, read_whole_file(path()));
  } catch (const std::system_error& error) {
    if (is_missing_file(error)) return {};
  }
  if (!list || list->version != kVersion) {
    changed_ = true;
    return {{.file = path()}};
  }
  struct Listed {
    std::string folder_name;
    DayFileWrite write;
    bool is_sound = false;
  };
  std::vector<Listed> listed;
  std::istringstream lines(list->body);
  DayFileWrite next;
  for (std::string name; lines >> name >> next.midnight_ns >> next.bytes.from >> next.bytes.to;) {
    next.path = folder_ / name;
    listed.push_back({name.substr(0, name.find('/')), next});
  }
  in_parallel(listed.size(), [&](std::size_t i) {
    listed[i].is_sound = holds_sound_records(listed[i].write.path, listed[i].write.bytes);
  });
  std::vector<ArchiveDamage> damage;
  for (const auto& [folder_name, write, is_sound] : listed) {
    if (is_sound) {
      writes_[folder_name][write.path] = write;
      continue;
    }
    damage.push_back({write.path, building_of_folder(folder_name).value_or(""), true});
    changed_ = true;
  }
  return damage;
}

void LatestWrites::note(const std::string& folder_name, std::span<const DayFileWrite> writes) {
  const auto before = std::exchange(writes_[folder_name], {});
  auto& now = writes_[folder_name];
  for (const DayFileWrite& write : writes) {
    const auto [noted, first] = now.try_emplace(write.path, write);
    noted->second.bytes.to = write.bytes.to;
    const auto earlier = before.find(write.path);
    if (first && earlier != before.end() && write.bytes.from < earlier->second.bytes.to) {
      log_error("{} was cut or deleted while in use, and has lost samples", write.path);
    }
  }
  changed_ = true;
}

void LatestWrites::forget_before(const std::string& folder_name, TimeNs midnight_ns) {
  const auto is_old = [&](const auto& write) { return write.second.midnight_ns < midnight_ns; };
  if (std::erase_if(writes_[folder_name], is_old) > 0) changed_ = true;
}

void LatestWrites::save() {
  if (!changed_) return;
  const std::size_t prefix_length = (folder_ / "").native().size();
  std::string lines;
  for (const auto& [folder_name, writes] : writes_) {
    for (const auto& [file, write] : writes) {
      lines += fmt::format("{} {} {} {}\n", std::string_view(file).substr(prefix_length),
                           write.midnight_ns, write.bytes.from, write.bytes.to);
    }
  }
  try {
    replace_file(path(), with_version_mark(kMarkName, kVersion, lines));
    changed_ = false;
  } catch (const std::system_error&) {
    std::error_code ignored;
    std::filesystem::remove(path(), ignored);
  }
}

}  // namespace plumbline::ingest
