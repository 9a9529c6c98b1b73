#include "base/version_mark.h"

#include <fmt/core.h>

#include <bit>
#include <charconv>
#include <system_error>

#include "base/crc32c.h"
#include "base/durable_file.h"

namespace plumbline::inline base {
namespace {

struct Copy {
  bool exists = true;
  std::optional<MarkedText> text;
  std::optional<std::system_error> failure;
};

Copy read_copy(const std::filesystem::path& path, std::string_view name) {
  try {
    return {.text = without_version_mark(name, read_whole_file(path))};
  } catch (const std::system_error& error) {
    if (is_missing_file(error)) return {.exists = false};
    return {.failure = error};
  }
}

}  // namespace

std::string with_version_mark(std::string_view name, int version, std::string_view body) {
  const std::string head = fmt::format("{} {}", name, version);
  return fmt::format("{} {:08X}\n{}", head, crc32c(body, crc32c(head)), body);
}

std::optional<MarkedText> without_version_mark(std::string_view name, std::string_view text) {
  const std::size_t line_end = text.find('\n');
  if (line_end == text.npos || line_end <= name.size()) return std::nullopt;
  MarkedText marked{.body = std::string(text.substr(line_end + 1))};
  std::from_chars(&text[name.size() + 1], &text[line_end], marked.version);
  if (marked.version < 1) return std::nullopt;
  if (text == with_version_mark(name, marked.version, marked.body)) return marked;

  std::string_view line = text.substr(0, line_end);
  if (line.ends_with('\r')) line.remove_suffix(1);
  // With no checksum to go by, a digit that is one bit away from 1 is taken for damage.
  const bool flipped_one =
      marked.version < 10 && std::has_single_bit(static_cast<unsigned>(marked.version) ^ 1U);
  if (flipped_one || line != fmt::format("{} {}", name, marked.version)) return std::nullopt;
  return marked;
}

std::filesystem::path mirror_of(const std::filesystem::path& path) {
  return path.string() + ".mirror";
}

void write_mirrored_text(const std::filesystem::path& path, std::string_view marked_text) {
  // The mirror first, so that it is never the older of the two.
  replace_file(mirror_of(path), marked_text);
  replace_file(path, marked_text);
}

MirroredText read_mirrored_text(const std::filesystem::path& path, std::string_view name) {
  const Copy first = read_copy(path, name);
  const Copy mirror = read_copy(mirror_of(path), name);
  MirroredText found{.text = first.text ? first.text : mirror.text};
  if (!found.text) found.failure = first.failure ? first.failure : mirror.failure;
  if (!first.text && (first.exists || mirror.exists)) found.damaged.push_back(path);
  const bool had_mirror = mirror.exists || (first.text && first.text->version > 1);
  if (!mirror.text && had_mirror) found.damaged.push_back(mirror_of(path));
  return found;
}

}  // namespace plumbline::inline base
