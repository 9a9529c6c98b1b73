#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

// The first line of a stored text file: what it is, its version, and a CRC-32C of the rest of the
// line and of all that follows, as in "plumbline archive 2 1F0C93AA". The checksum is what tells a
// newer version from a flipped digit. Version 1 of every file has the line without it.
namespace plumbline::inline base {

std::string with_version_mark(std::string_view name, int version, std::string_view body = {});

struct MarkedText {
  int version = 0;
  std::string body;
};
// Nothing for text that is damaged, or that is marked with another name.
std::optional<MarkedText> without_version_mark(std::string_view name, std::string_view text);

// Where the second copy of a file is kept.
std::filesystem::path mirror_of(const std::filesystem::path& path);

// Replaces a marked text file and its mirror. Throws std::system_error.
void write_mirrored_text(const std::filesystem::path& path, std::string_view marked_text);

struct MirroredText {
  std::optional<MarkedText> text;  // From the file if it is sound, and otherwise from its mirror.
  // The copies that are damaged or unreadable, or missing although the other shows that they
  // existed.
  std::vector<std::filesystem::path> damaged;
  // There is no text because the disk refused a read, which may succeed another time.
  std::optional<std::system_error> failure;
};
MirroredText read_mirrored_text(const std::filesystem::path& path, std::string_view name);

}  // namespace plumbline::inline base
