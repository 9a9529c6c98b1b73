#include "ingest/archive/journal.h"

#include <charconv>
#include <map>
#include <system_error>

#include "ingest/archive/batch.h"

namespace plumbline::ingest {
namespace {

constexpr std::string_view kExtension = ".log";

std::map<std::uint64_t, std::filesystem::path> logs_in(const std::filesystem::path& folder) {
  std::map<std::uint64_t, std::filesystem::path> logs;
  if (!std::filesystem::exists(folder)) return logs;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    std::uint64_t number = 0;
    const auto [rest, error] = std::from_chars(name.data(), name.data() + name.size(), number);
    if (error == std::errc() && rest == kExtension) logs[number] = entry.path();
  }
  return logs;
}

}  // namespace

// No building's folder has an @ in its name.
Journal::Journal(const std::filesystem::path& archive_folder)
    : folder_(archive_folder / "@journal") {
  if (const auto logs = logs_in(folder_); !logs.empty()) number_ = logs.rbegin()->first + 1;
}

void Journal::mend() const {
  for (const auto& [number, path] : logs_in(folder_)) {
    try {
      AppendLog(path, [](std::string_view) {}).sync();
    } catch (const std::system_error& error) {
      // Monitoring must start on a disk that takes no writes. replay() reports what it cannot read.
      if (error.code() == std::errc::not_supported) throw;
    }
  }
}

void Journal::replay(const std::function<void(std::string_view)>& take) const {
  for (const auto& [number, path] : logs_in(folder_)) {
    try {
      read_log(path, [&](std::string_view batches) {
        while (!batches.empty()) take(next_batch(batches));
      });
    } catch (const std::system_error& error) {
      // A running server removes a log once its samples are in the files.
      if (error.code() != std::errc::no_such_file_or_directory) throw;
    }
  }
}

void Journal::write(std::string_view batches) {
  if (!log_) {
    std::filesystem::create_directories(folder_);
    sync_folder_of(folder_);
    log_.emplace(folder_ / (std::to_string(number_) + std::string(kExtension)),
                 [](std::string_view) {});
  }
  log_->append(batches);
  try {
    log_->sync();
  } catch (const std::system_error&) {
    // Linux forgets the pages of a failed sync, and would report the next one as good.
    seal();
    throw;
  }
}

std::uint64_t Journal::seal() {
  log_.reset();
  return ++number_;
}

void Journal::remove_before(std::uint64_t number) const {
  for (const auto& [older, path] : logs_in(folder_)) {
    if (older < number) std::filesystem::remove(path);
  }
}

}  // namespace plumbline::ingest
