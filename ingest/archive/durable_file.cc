#include "ingest/archive/durable_file.h"

#include <limits>
#include <system_error>

#include "ingest/miniseed/byte_order.h"
#include "ingest/miniseed/crc32c.h"

namespace plumbline::ingest {
namespace {

// A log is this line, then entries: a 32-bit length, the checksum of the length and the content,
// and the content.
constexpr std::string_view kLogMark = "plumbline log 1\n";
constexpr std::size_t kLengthBytes = 4;
constexpr std::size_t kEntryHeaderBytes = 8;

bool only_zeros(std::string_view bytes) {
  return bytes.find_first_not_of('\0') == std::string_view::npos;
}

void set_aside(std::filesystem::path path, std::string_view damaged) {
  if (!only_zeros(damaged)) replace_file(path += ".damaged", damaged);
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

AppendLog::AppendLog(const std::filesystem::path& path,
                     const std::function<void(std::string_view)>& replay)
    : file_(path, DiskFile::Access::kWrite), size_bytes_(kLogMark.size()) {
  const std::uint64_t file_bytes = file_.size_bytes();
  if (const std::string mark = file_.read(0, kLogMark.size()); mark != kLogMark) {
    if (!kLogMark.starts_with(mark) && !only_zeros(mark)) {
      throw std::system_error(std::make_error_code(std::errc::not_supported),
                              path.string() + " is not a log that this version can read");
    }
    file_.truncate(0);
    file_.append(0, kLogMark);
    file_.sync();
    sync_folder_of(path);
    return;
  }
  while (size_bytes_ + kEntryHeaderBytes <= file_bytes) {
    const std::string header = file_.read(size_bytes_, kEntryHeaderBytes);
    const auto length = load_number<std::uint32_t>(header.data());
    if (size_bytes_ + kEntryHeaderBytes + length > file_bytes) break;
    const std::string entry = file_.read(size_bytes_ + kEntryHeaderBytes, length);
    if (crc32c(entry, crc32c({header.data(), kLengthBytes})) !=
        load_number<std::uint32_t>(header.data() + kLengthBytes)) {
      set_aside(path, file_.read(size_bytes_, file_bytes - size_bytes_));
      break;
    }
    replay(entry);
    size_bytes_ += kEntryHeaderBytes + length;
  }
  if (size_bytes_ < file_bytes) file_.truncate(size_bytes_);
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

}  // namespace plumbline::ingest
