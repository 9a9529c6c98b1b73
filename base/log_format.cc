#include "base/log_format.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <system_error>

#include "base/byte_order.h"
#include "base/crc32c.h"
#include "base/version_mark.h"

namespace plumbline::inline base {
namespace {

constexpr std::string_view kMarkName = "plumbline log";
constexpr std::string_view kFirstMark = "plumbline log 1\n";
constexpr std::size_t kWordBytes = 4;

bool only_zeros(std::string_view bytes) {
  return bytes.find_first_not_of('\0') == std::string_view::npos;
}

template <typename Number>
std::uint32_t checksum(Number first, std::string_view rest) {
  char bytes[sizeof first];
  store_number(bytes, first);
  return crc32c(rest, crc32c({bytes, sizeof bytes}));
}

// Reads the entries of one version.
class EntryScanner {
 public:
  EntryScanner(std::string_view bytes, int version)
      : bytes_(bytes), version_(version), header_bytes_((version == 1 ? 2 : 3) * kWordBytes) {}

  ParsedLog scan() {
    ParsedLog log{.version = version_, .start = (version_ == 1 ? kFirstMark : log_mark()).size()};
    for (std::uint64_t at = log.start; has_header(at);) {
      if (const std::optional<LogEntry> entry = entry_at(at)) {
        log.entries.emplace_hint(log.entries.end(), at, *entry);
        at = entry->end;
        continue;
      }
      const std::uint64_t next = end_of_damage(at);
      if (next >= bytes_.size() && is_torn(at)) break;
      at = log.damaged_until = std::min<std::uint64_t>(next, bytes_.size());
    }
    return log;
  }

 private:
  bool has_header(std::uint64_t at) const { return at + header_bytes_ <= bytes_.size(); }

  std::uint32_t word(std::uint64_t at, std::size_t index) const {
    return load_number<std::uint32_t>(&bytes_[at + index * kWordBytes]);
  }

  std::uint64_t stated_end(std::uint64_t at) const { return at + header_bytes_ + word(at, 0); }

  bool passes_header_check(std::uint64_t at) const {
    return version_ > 1 && checksum(at, bytes_.substr(at, 2 * kWordBytes)) == word(at, 2);
  }

  std::optional<LogEntry> entry_of_length(std::uint64_t at, std::uint32_t length) const {
    const std::string_view content = bytes_.substr(at + header_bytes_, length);
    if (content.size() < length || checksum(length, content) != word(at, 1)) return std::nullopt;
    return LogEntry{content, at + header_bytes_ + length};
  }

  std::optional<LogEntry> entry_at(std::uint64_t at) const {
    if (!has_header(at) || stated_end(at) > bytes_.size()) return std::nullopt;
    if (version_ > 1 && !passes_header_check(at)) return std::nullopt;
    return entry_of_length(at, word(at, 0));
  }

  // The entry at `at`, if all that is wrong with it is one bit of its length.
  std::optional<LogEntry> entry_with_flipped_length(std::uint64_t at) const {
    for (std::uint32_t bit = 1; bit != 0; bit <<= 1) {
      if (auto entry = entry_of_length(at, word(at, 0) ^ bit)) return entry;
    }
    return std::nullopt;
  }

  // Where to go on after the unsound entry at `at`: the size of the log or more if nothing follows.
  std::uint64_t end_of_damage(std::uint64_t at) {
    if (passes_header_check(at)) return stated_end(at);
    if (const std::optional<LogEntry> entry = entry_with_flipped_length(at)) return entry->end;
    if (entry_at(stated_end(at))) return stated_end(at);
    for (std::uint64_t next = at + 1; has_header(next); ++next) {
      if (version_ == 1 && stated_end(next) <= bytes_.size()) {
        if (word(next, 0) > search_budget_bytes_) continue;
        search_budget_bytes_ -= word(next, 0);
      }
      if (entry_at(next)) return next;
    }
    return bytes_.size();
  }

  // Whether a crash explains the unsound last entry at `at`. A crash leaves an entry cut short, or
  // with zeros in the sectors that did not reach the disk.
  bool is_torn(std::uint64_t at) const {
    constexpr std::uint64_t kSectorBytes = 512;
    if (entry_with_flipped_length(at)) return false;
    if (stated_end(at) > bytes_.size() && (version_ == 1 || passes_header_check(at))) return true;
    for (std::uint64_t from = at; from < bytes_.size();) {
      const std::uint64_t count = kSectorBytes - from % kSectorBytes;
      if (only_zeros(bytes_.substr(from, count))) return true;
      from += count;
    }
    return only_zeros(bytes_.substr(bytes_.size() - header_bytes_));
  }

  const std::string_view bytes_;
  const int version_;
  const std::size_t header_bytes_;
  // Without a header check, each offset that is tried costs the checksum of a whole entry. This
  // keeps a search of a version 1 log to about a second.
  std::uint64_t search_budget_bytes_ = std::uint64_t{4} << 30;
};

}  // namespace

const std::string& log_mark() {
  static const std::string mark = with_version_mark(kMarkName, kLogVersion);
  return mark;
}

void add_log_entry(std::string& bytes, std::uint64_t offset, std::string_view content) {
  if (content.size() > std::numeric_limits<std::uint32_t>::max()) {
    throw std::system_error(std::make_error_code(std::errc::file_too_large),
                            "a log entry must be under 4 GiB");
  }
  const auto length = static_cast<std::uint32_t>(content.size());
  const std::size_t header_at = bytes.size();
  append_number(bytes, length);
  append_number(bytes, checksum(length, content));
  append_number(bytes, checksum(offset + header_at, std::string_view(bytes).substr(header_at)));
  bytes += content;
}

ParsedLog parse_log(std::string_view bytes) {
  if (bytes.starts_with(log_mark())) return EntryScanner(bytes, kLogVersion).scan();
  if (bytes.starts_with(kFirstMark)) return EntryScanner(bytes, 1).scan();
  const bool torn_mark = log_mark().starts_with(bytes) || kFirstMark.starts_with(bytes) ||
                         (bytes.size() <= log_mark().size() && only_zeros(bytes));
  if (torn_mark) return {};

  const auto mark = without_version_mark(kMarkName, bytes.substr(0, bytes.find('\n') + 1));
  if (mark && mark->version > kLogVersion) return {.version = mark->version};
  for (const int version : {kLogVersion, 1}) {
    ParsedLog log = EntryScanner(bytes, version).scan();
    log.damaged_until = std::max(log.damaged_until, log.start);
    if (!log.entries.empty()) return log;
  }
  // A file no longer than the mark has no entry to lose.
  return {.start = log_mark().size(), .damaged_until = bytes.size()};
}

}  // namespace plumbline::inline base
