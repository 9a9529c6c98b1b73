#include "base/toml_limits.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

namespace plumbline::inline base {
namespace {

constexpr int kMostKeyParts = 16;
constexpr int kDeepestBrackets = 16;
constexpr int kMostEntries = 100'000;

// The place of the last character of the string that opens at `start`.
std::size_t end_of_string(std::string_view text, std::size_t start) {
  const char quote = text[start];
  const std::string_view triple = quote == '"' ? R"(""")" : "'''";
  const bool is_multiline = text.substr(start).starts_with(triple);
  for (std::size_t at = start + (is_multiline ? triple.size() : 1); at < text.size(); ++at) {
    if (text[at] == '\\' && quote == '"') {
      ++at;
    } else if (!is_multiline && text[at] == quote) {
      return at;
    } else if (is_multiline && text.substr(at).starts_with(triple)) {
      // The string's own text may end in quotes.
      return std::min(text.find_first_not_of(quote, at), text.size()) - 1;
    }
  }
  return text.size();
}

}  // namespace

void check_toml_limits(std::string_view text, const std::filesystem::path& path) {
  if (text.size() > kLargestTomlBytes) {
    throw std::invalid_argument(fmt::format("{}: the file is larger than the limit of {} bytes",
                                            path.string(), kLargestTomlBytes));
  }
  std::size_t at = 0;
  const auto require_at_most = [&](int count, int limit, std::string_view things) {
    if (count <= limit) return;
    throw std::invalid_argument(fmt::format("{}:{}: more than the limit of {} {}", path.string(),
                                            1 + std::ranges::count(text.substr(0, at), '\n'), limit,
                                            things));
  };
  int depth = 0;
  int entries = 0;
  int dots = 0;  // In the present key or value. A value has at most one.
  for (; at < text.size(); ++at) {
    const char symbol = text[at];
    if (symbol == '"' || symbol == '\'') {
      at = end_of_string(text, at);
    } else if (symbol == '#') {
      at = std::min(text.find('\n', at), text.size()) - 1;
    } else if (symbol == '.') {
      require_at_most(++dots + 1, kMostKeyParts, "dotted parts in one key");
    } else if (std::string_view("=,[]{}\n").find(symbol) != std::string_view::npos) {
      const bool opens = symbol == '[' || symbol == '{';
      if (opens) require_at_most(++depth, kDeepestBrackets, "lists and tables inside each other");
      if (symbol == ']' || symbol == '}') depth = std::max(depth - 1, 0);
      if (symbol == '=' || symbol == ']') entries += dots;  // Each part of a key makes a table.
      if (symbol == '=' || symbol == ',' || opens) ++entries;
      require_at_most(entries, kMostEntries, "keys, tables and list entries in one file");
      dots = 0;
    }
  }
}

}  // namespace plumbline::inline base
