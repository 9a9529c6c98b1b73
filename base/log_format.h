#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

// The bytes of an append-only log, without I/O. After the version mark, each entry is
//
//   length (4 bytes) | CRC-32C of the length and the content (4) | header check (4) | content
//
// in little-endian order. The header check is a CRC-32C of the entry's offset and of the eight
// bytes before it, so the entry that follows damage is found quickly. Version 1 lacks it, and is
// only read.
namespace plumbline::inline base {

inline constexpr int kLogVersion = 2;

// What a new log starts with.
const std::string& log_mark();

// Adds an entry to `bytes`, which will be written at `offset` of the log. Throws std::system_error
// for an entry of 4 GiB or more.
void add_log_entry(std::string& bytes, std::uint64_t offset, std::string_view content);

struct LogEntry {
  std::string_view content;
  std::uint64_t end = 0;  // The offset of the next.
};

struct ParsedLog {
  int version = 0;  // Zero when nothing tells it. A newer version's log has no entries here.
  std::uint64_t start = 0;                    // Where the first entry belongs.
  std::map<std::uint64_t, LogEntry> entries;  // The sound ones, by offset.
  // The end of the last damaged stretch, or zero. A last entry that a crash tore is not damage.
  std::uint64_t damaged_until = 0;

  std::uint64_t end() const { return entries.empty() ? start : entries.rbegin()->second.end; }
};

// The entries point into `bytes`. Damage costs only the entries that it touches.
ParsedLog parse_log(std::string_view bytes);

}  // namespace plumbline::inline base
