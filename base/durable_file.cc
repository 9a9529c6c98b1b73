#include "base/durable_file.h"

#include <limits>
#include <set>
#include <system_error>

#include "base/byte_order.h"
#include "base/crc32c.h"

namespace plumbline::inline base {
namespace {

// A log is this line, then entries: a 32-bit length, the checksum of the length and the content,
// and the content.
constexpr std::string_view kLogMark = "plumbline log 1\n";
constexpr std::size_t kLengthBytes = 4;
constexpr std::size_t kEntryHeaderBytes = 8;

// No protobuf message starts with a zero byte, so an envelope is never taken for a bare message.
constexpr std::string_view kEnvelopeMark("\0PLB", 4);
constexpr std::size_t kEnvelopeBytes =
    kEnvelopeMark.size() + sizeof(std::uint64_t) + sizeof(std::uint32_t);

std::string envelope_of(std::string_view content) {
  std::string envelope(kEnvelopeMark);
  append_number<std::uint64_t>(envelope, content.size());
  append_number(envelope, crc32c(content));
  return envelope;
}

bool only_zeros(std::string_view bytes) {
  return bytes.find_first_not_of('\0') == std::string_view::npos;
}

struct WholeEntries {
  std::uint64_t end = 0;  // Zero for a log that never got its mark.
  bool damage_follows = false;
};

bool is_sound(std::string_view header, std::string_view entry) {
  return crc32c(entry, crc32c(header.substr(0, kLengthBytes))) ==
         load_number<std::uint32_t>(header.data() + kLengthBytes);
}

// Tells a damaged length, which hides the entries after it, from an entry that a crash cut short.
bool ends_with_an_entry(std::string_view bytes) {
  for (; bytes.size() >= kEntryHeaderBytes; bytes.remove_prefix(1)) {
    const std::string_view entry = bytes.substr(kEntryHeaderBytes);
    if (load_number<std::uint32_t>(&bytes.front()) == entry.size() && is_sound(bytes, entry)) {
      return true;
    }
  }
  return false;
}

WholeEntries replay_entries(const std::filesystem::path& path, const DiskFile& file,
                            const std::function<void(std::string_view)>& replay) {
  const std::uint64_t file_bytes = file.size_bytes();
  if (const std::string mark = file.read(0, kLogMark.size()); mark != kLogMark) {
    if (kLogMark.starts_with(mark) || only_zeros(mark)) return {};
    throw std::system_error(std::make_error_code(std::errc::not_supported),
                            path.string() + " is not a log that this version can read");
  }
  for (std::uint64_t end = kLogMark.size();;) {
    const std::string header = file.read(end, kEntryHeaderBytes);
    if (header.size() < kEntryHeaderBytes) return {end};
    const auto length = load_number<std::uint32_t>(header.data());
    if (end + kEntryHeaderBytes + length > file_bytes) {
      return {end, ends_with_an_entry(file.read(end, file_bytes - end))};
    }
    const std::string entry = file.read(end + kEntryHeaderBytes, length);
    if (!is_sound(header, entry)) return {end, true};
    replay(entry);
    end += kEntryHeaderBytes + length;
  }
}

}  // namespace

void replace_file(const std::filesystem::path& path, std::string_view content) {
  const std::filesystem::path draft = path.string() + ".new";
  try {
    DiskFile file(draft, DiskFile::Access::kWrite);
    file.truncate(0);
    file.append(0, content);
    file.sync();
    std::filesystem::rename(draft, path);
  } catch (const std::system_error&) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    throw;
  }
  sync_folder_of(path);
}

// Syncing the whole file system also waits for other programs' writes, but beats thousands of
// syncs.
void sync_files(const std::filesystem::path& root, const std::vector<std::string>& files) {
  constexpr std::size_t kMostSyncedSingly = 64;
  if (files.size() > kMostSyncedSingly) {
    return DiskFile(root, DiskFile::Access::kRead).sync_file_system();
  }
  std::set<std::filesystem::path> with_folders;
  for (const std::string& file : files) {
    std::filesystem::path path = root;
    with_folders.insert(path);
    for (const auto& part : std::filesystem::path(file).lexically_relative(root)) {
      with_folders.insert(path /= part);
    }
  }
  for (const auto& path : with_folders) {
    if (std::filesystem::exists(path)) DiskFile(path, DiskFile::Access::kRead).sync();
  }
}

std::string with_checksum(std::string_view content) {
  return envelope_of(content).append(content);
}

std::optional<std::string> without_checksum(std::string_view bytes) {
  if (bytes.size() < kEnvelopeBytes) return std::nullopt;
  const std::string_view content = bytes.substr(kEnvelopeBytes);
  if (!bytes.starts_with(envelope_of(content))) return std::nullopt;
  return std::string(content);
}

AppendLog::AppendLog(const std::filesystem::path& path,
                     const std::function<void(std::string_view)>& replay)
    : file_(path, DiskFile::Access::kWrite) {
  const WholeEntries whole = replay_entries(path, file_, replay);
  const std::uint64_t file_bytes = file_.size_bytes();
  if (whole.damage_follows) {
    const std::string rest = file_.read(whole.end, file_bytes - whole.end);
    if (!only_zeros(rest)) replace_file(path.string() + ".damaged", rest);
  }
  if (whole.end < file_bytes) file_.truncate(whole.end);
  size_bytes_ = whole.end;
  if (size_bytes_ == 0) {
    file_.append(0, kLogMark);
    file_.sync();
    sync_folder_of(path);
    size_bytes_ = kLogMark.size();
  }
}

void AppendLog::append(std::string_view entry) {
  if (entry.size() > std::numeric_limits<std::uint32_t>::max()) {
    throw std::system_error(std::make_error_code(std::errc::file_too_large),
                            "a log entry must be under 4 GiB");
  }
  std::string framed;
  framed.reserve(kEntryHeaderBytes + entry.size());
  append_number(framed, static_cast<std::uint32_t>(entry.size()));
  append_number(framed, crc32c(entry, crc32c(framed)));
  framed += entry;
  file_.append(size_bytes_, framed);
  size_bytes_ += framed.size();
}

void AppendLog::sync() {
  file_.sync();
}

void read_log(const std::filesystem::path& path,
              const std::function<void(std::string_view)>& replay) {
  replay_entries(path, DiskFile(path, DiskFile::Access::kRead), replay);
}

}  // namespace plumbline::inline base
