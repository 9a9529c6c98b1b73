#include "base/spelling.h"

#include <algorithm>
#include <cctype>
#include <numeric>

namespace plumbline::inline base {
namespace {

std::string folded(std::string_view name) {
  const std::size_t first = name.find_first_not_of(" \t");
  if (first == std::string_view::npos) return {};
  std::string result(name.substr(first, name.find_last_not_of(" \t") - first + 1));
  for (char& letter : result) letter = std::tolower(static_cast<unsigned char>(letter));
  return result;
}

// Levenshtein's distance, one row at a time.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == to[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

bool same_name(std::string_view first, std::string_view second) {
  return folded(first) == folded(second);
}

std::string_view nearest_name(std::string_view unknown,
                              const std::vector<std::string_view>& known) {
  constexpr std::size_t kShortestStem = 4;
  const std::string wanted = folded(unknown.substr(0, 100));
  std::string_view nearest;
  std::size_t least = wanted.size() / 3 + 1;
  for (const std::string_view name : known) {
    // A key without its unit is the commonest slip.
    const bool stem = wanted.size() >= kShortestStem && name.starts_with(wanted);
    const std::size_t distance = stem ? 1 : edit_distance(wanted, folded(name));
    if (distance < least) {
      least = distance;
      nearest = name;
    }
  }
  return nearest;
}

std::string suggest(std::string_view unknown, const std::vector<std::string_view>& known) {
  constexpr std::size_t kMostListed = 24;
  const std::string_view nearest = nearest_name(unknown, known);
  if (!nearest.empty()) return "did you mean \"" + std::string(nearest) + "\"?";
  if (known.empty()) return "there are none";
  std::string list = "use one of: ";
  for (std::size_t i = 0; i < std::min(known.size(), kMostListed); ++i) {
    list += (i == 0 ? "" : ", ") + std::string(known[i]);
  }
  return known.size() > kMostListed ? list + ", ..." : list;
}

}  // namespace plumbline::inline base
