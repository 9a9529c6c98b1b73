#include "base/append_log.h"

#include <algorithm>
#include <stdexcept>
#include <system_error>

#include "base/log_format.h"
#include "base/version_mark.h"

namespace plumbline::inline base {
namespace {

bool holds_exactly(const std::filesystem::path& path, std::string_view bytes) {
  constexpr std::size_t kPieceBytes = 256 << 10;
  const DiskFile file(path, DiskFile::Access::kRead);
  if (file.size_bytes() != bytes.size()) return false;
  for (std::size_t at = 0; at < bytes.size(); at += kPieceBytes) {
    if (file.read(at, kPieceBytes) != bytes.substr(at, kPieceBytes)) return false;
  }
  return true;
}

// One of a log's two files. `log` points into `bytes`, so it stays where it is made.
struct Copy {
  // Nearly always it equals its `twin`, and then needs no memory of its own.
  explicit Copy(const std::filesystem::path& path, const Copy* twin = nullptr) {
    try {
      if (twin != nullptr && holds_exactly(path, twin->bytes)) {
        bytes = twin->bytes;
        log = twin->log;
        return;
      }
      bytes = own_bytes = read_whole_file(path);
    } catch (const std::system_error& error) {
      (is_missing_file(error) ? missing : unreadable) = true;
    }
    log = parse_log(bytes);
    if (log.version > kLogVersion) {
      throw std::runtime_error(path.string() + " was written by a newer Plumbline; upgrade");
    }
  }
  Copy(const Copy&) = delete;

  bool damaged() const { return unreadable || log.damaged_until > 0; }
  // Whether entries from `offset` on may have been here and are unreadable,
  bool damaged_beyond(std::uint64_t offset) const {
    return unreadable || log.damaged_until > offset;
  }
  // and whether this copy shows that none were ever whole.
  bool ends_at(std::uint64_t offset) const {
    return log.version > 0 && log.end() == offset && !damaged_beyond(offset);
  }

  std::string own_bytes;
  std::string_view bytes;
  ParsedLog log;
  bool missing = false;
  bool unreadable = false;
};

// As when a person has put back an older file, and left the mirror of the newer one.
bool contradict(const ParsedLog& first, const ParsedLog& second) {
  if (first.entries.empty() || second.entries.empty()) return false;
  return first.version != second.version ||
         std::ranges::any_of(first.entries, [&](const auto& entry) {
           const auto other = second.entries.find(entry.first);
           return other != second.entries.end() && other->second.content != entry.second.content;
         });
}

}  // namespace

AppendLog::AppendLog(const std::filesystem::path& path)
    : file_(path, DiskFile::Access::kWrite), mirror_(mirror_of(path), DiskFile::Access::kWrite) {
  mirror_.truncate(0);
  file_.truncate(0);
  write_both(log_mark());
  sync_folder_of(path);
}

void AppendLog::append(std::span<const std::string> entries) {
  std::string bytes;
  for (const std::string& entry : entries) add_log_entry(bytes, size_bytes_, entry);
  write_both(bytes);
}

void AppendLog::write_both(std::string_view bytes) {
  const auto sync = [this](DiskFile& file) {
    usable_ = false;
    file.sync();
    usable_ = true;
  };
  file_.append(size_bytes_, bytes);
  sync(file_);
  try {
    mirror_.append(size_bytes_, bytes);
  } catch (const std::system_error&) {
    usable_ = false;
    file_.truncate(size_bytes_);
    sync(file_);
    throw;
  }
  sync(mirror_);
  size_bytes_ += bytes.size();
}

LogDamage read_log(const std::filesystem::path& path,
                   const std::function<void(std::string_view)>& replay) {
  const Copy file(path);
  Copy mirror(mirror_of(path), &file);
  if (contradict(file.log, mirror.log)) mirror.log = {};

  std::map<std::uint64_t, LogEntry> entries = file.log.entries;
  entries.insert(mirror.log.entries.begin(), mirror.log.entries.end());
  LogDamage damage;
  std::uint64_t end =
      file.log.entries.empty() ? std::max(file.log.start, mirror.log.start) : file.log.start;
  for (const auto& [offset, entry] : entries) {
    damage.entries_lost = damage.entries_lost || offset != end;
    end = entry.end;
    replay(entry.content);
  }
  // An unsound last entry that the mirror never began was being written when the power failed.
  const bool torn_first = mirror.ends_at(end) && mirror.bytes.size() == end &&
                          file.log.entries.size() == entries.size() && file.log.version > 0 &&
                          file.bytes.starts_with(mirror.bytes);
  if ((file.damaged_beyond(end) || mirror.damaged_beyond(end)) && !file.ends_at(end) &&
      !mirror.ends_at(end)) {
    damage.entries_lost = true;
  }

  if ((file.damaged() && !torn_first) || file.log.entries.size() < entries.size()) {
    damage.files.push_back(path);
  }
  // A crash may keep the last entry from the mirror. Version 1 has no mirror.
  const std::size_t least_mirrored = entries.size() - (entries.empty() || mirror.missing ? 0 : 1);
  if (mirror.damaged() || (file.log.version > 1 && mirror.log.entries.size() < least_mirrored)) {
    damage.files.push_back(mirror_of(path));
  }
  return damage;
}

}  // namespace plumbline::inline base
