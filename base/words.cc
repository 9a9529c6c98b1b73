#include "base/words.h"

#include <cctype>

namespace plumbline::inline base {

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\u00a0";
  while (true) {
    if (text.starts_with(' ') || text.starts_with('\t')) {
      text.remove_prefix(1);
    } else if (text.ends_with(' ') || text.ends_with('\t')) {
      text.remove_suffix(1);
    } else if (text.starts_with(kNoBreakSpace)) {
      text.remove_prefix(kNoBreakSpace.size());
    } else if (text.ends_with(kNoBreakSpace)) {
      text.remove_suffix(kNoBreakSpace.size());
    } else {
      return text;
    }
  }
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return lower;
}

std::string name_key(std::string_view name) {
  std::string key = lower_case(trimmed(name));
  std::erase_if(key, [](unsigned char byte) { return byte < 0x80 && std::isalnum(byte) == 0; });
  return key;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t kLongestBytes = 60;
  if (text.size() <= kLongestBytes) return '"' + std::string(text) + '"';
  std::size_t end = kLongestBytes;
  while (end > 0 && (text[end] & 0xC0) == 0x80) --end;  // Not inside a UTF-8 character.
  return '"' + std::string(text.substr(0, end)) + "...\"";
}

std::invalid_argument file_error(std::string_view file, std::size_t line, std::string_view cause) {
  const std::string place = line == 0 ? "" : ':' + std::to_string(line);
  return std::invalid_argument(std::string(file) + place + ": " + std::string(cause));
}

}  // namespace plumbline::inline base
