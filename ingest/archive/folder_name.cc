#include "ingest/archive/folder_name.h"

#include <fmt/format.h>

#include <charconv>

#include "base/crc32c.h"

namespace plumbline::ingest {

std::string percent_encode(std::string_view text) {
  constexpr std::string_view kPlain =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-@";
  std::string encoded;
  for (const char letter : text) {
    // A leading dot would hide the folder, and a leading @ marks the archive's own files.
    const bool reserved = encoded.empty() && (letter == '.' || letter == '@');
    if (kPlain.find(letter) != std::string_view::npos && !reserved) {
      encoded += letter;
    } else {
      encoded += fmt::format("%{:02X}", static_cast<unsigned char>(letter));
    }
  }
  return encoded;
}

std::string percent_decode(std::string_view encoded) {
  std::string text;
  for (std::size_t at = 0; at < encoded.size(); ++at) {
    auto letter = static_cast<unsigned char>(encoded[at]);
    if (letter == '%' && at + 2 < encoded.size()) {
      std::from_chars(&encoded[at + 1], &encoded[at + 1] + 2, letter, 16);
      at += 2;
    }
    text += static_cast<char>(letter);
  }
  return text;
}

std::string building_folder_name(const std::string& building) {
  constexpr std::size_t kLongestName = 200;  // File systems allow 255 bytes.
  std::string name = percent_encode(building);
  if (!name.empty() && name.size() <= kLongestName) return name;
  return fmt::format("{}~{:08X}", name.substr(0, kLongestName), crc32c(building));
}

std::optional<std::string> building_of_folder(const std::string& folder_name) {
  std::string building = percent_decode(folder_name);
  if (building_folder_name(building) != folder_name) return std::nullopt;
  return building;
}

}  // namespace plumbline::ingest
