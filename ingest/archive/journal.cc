#include "ingest/archive/journal.h"

#include <charconv>
#include <map>
#include <system_error>

#include "base/version_mark.h"
#include "ingest/archive/batch.h"

namespace plumbline::ingest {
namespace {

namespace fs = std::filesystem;

// A log gets this ending as the first step of its removal, so that a crash before the mirror has
// gone too does not look like a deleted file.
constexpr std::string_view kFiled = ".filed";

// By number, whether the log is still needed.
std::map<std::uint64_t, bool> logs_in(const fs::path& folder) {
  std::map<std::uint64_t, bool> logs;
  if (!fs::is_directory(folder)) return logs;
  for (const auto& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    std::uint64_t number = 0;
    const auto [rest, error] = std::from_chars(name.data(), name.data() + name.size(), number);
    if (error != std::errc()) continue;
    const std::string_view ending = rest;
    if (ending == ".log" || ending == ".log.mirror") logs.try_emplace(number, true);
    if (ending == kFiled) logs[number] = false;
  }
  return logs;
}

LogDamage replay(const fs::path& path, const Journal::Take& take) {
  return read_log(path, [&](std::string_view batches) {
    while (!batches.empty()) take(next_batch(batches));
  });
}

void sync_if_possible(const fs::path& path) {
  try {
    DiskFile(path, DiskFile::Access::kRead).sync();
  } catch (const std::system_error&) {
    // Monitoring must start on a disk that takes no writes. The first write will report it.
    return;
  }
}

}  // namespace

// No building's folder starts with an @.
Journal::Journal(const fs::path& archive_folder) : folder_(archive_folder / "@journal") {
  if (const auto logs = logs_in(folder_); !logs.empty()) number_ = logs.rbegin()->first + 1;
}

std::vector<ArchiveDamage> Journal::recover(const Take& take) const {
  std::vector<ArchiveDamage> damage;
  for (const auto& [number, needed] : logs_in(folder_)) {
    if (!needed) continue;
    const fs::path path = path_of(number);
    sync_if_possible(path);
    sync_if_possible(mirror_of(path));
    const LogDamage found = replay(path, take);
    for (const fs::path& file : found.files) {
      damage.push_back({.file = file, .samples_lost = found.entries_lost});
      // Filing will remove the log, but a person may yet want what could not be read.
      std::error_code ignored;
      if (found.entries_lost) fs::create_hard_link(file, file.string() + ".damaged", ignored);
    }
  }
  return damage;
}

void Journal::read(const Take& take) const {
  // The server may remove a log meanwhile. Its batches are then in the files, or carried over to a
  // log that must be read again.
  constexpr int kMostPasses = 3;
  bool removed = true;
  for (int pass = 0; pass < kMostPasses && removed; ++pass) {
    removed = false;
    for (const auto& [number, needed] : logs_in(folder_)) {
      if (needed) replay(path_of(number), take);
      removed = removed || !fs::exists(path_of(number));
    }
  }
}

void Journal::write(const std::string& batches) {
  if (!log_) create(log_, number_);
  try {
    log_->append({&batches, 1});
  } catch (const std::system_error&) {
    if (!log_->usable()) seal();
    throw;
  }
}

std::uint64_t Journal::seal() {
  log_.reset();
  return number_ += 2;
}

void Journal::carry_over(std::span<const std::string> batches,
                         std::optional<std::uint64_t> number) {
  try {
    if (number) create(carried_, carried_number_ = *number);
    // One entry to a write, since only a log's last entry may be missing from its mirror.
    for (const std::string& some : batches) carried_->append({&some, 1});
  } catch (const std::system_error&) {
    carried_.reset();
    if (number) remove(*number);
    throw;
  }
}

void Journal::remove_before(std::uint64_t number) const {
  for (const auto& [older, needed] : logs_in(folder_)) {
    if (older < number && !(carried_ && older == carried_number_)) remove(older);
  }
}

fs::path Journal::path_of(std::uint64_t number) const {
  return folder_ / (std::to_string(number) + ".log");
}

void Journal::create(std::optional<AppendLog>& log, std::uint64_t number) const {
  fs::create_directories(folder_);
  sync_folder_of(folder_);
  log.emplace(path_of(number));
}

void Journal::remove(std::uint64_t number) const {
  const fs::path path = path_of(number);
  const fs::path filed = fs::path(path).replace_extension(kFiled);
  std::error_code not_renamed;
  fs::rename(path, filed, not_renamed);
  fs::remove(mirror_of(path));
  fs::remove(not_renamed ? path : filed);
  if (not_renamed) fs::remove(filed);
}

}  // namespace plumbline::ingest
