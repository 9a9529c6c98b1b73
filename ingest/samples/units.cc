#include "ingest/samples/units.h"

#include <array>
#include <cctype>
#include <string>
#include <utility>

namespace plumbline::ingest {
namespace {

using Scale = std::pair<std::string_view, double>;

constexpr std::array<Scale, 13> kLengths = {{{"m", 1},
                                             {"meter", 1},
                                             {"meters", 1},
                                             {"metre", 1},
                                             {"metres", 1},
                                             {"cm", 1e-2},
                                             {"mm", 1e-3},
                                             {"um", 1e-6},
                                             {"nm", 1e-9},
                                             {"in", 0.0254},
                                             {"inch", 0.0254},
                                             {"inches", 0.0254},
                                             {"ft", 0.3048}}};

constexpr std::array<Scale, 10> kAccelerations = {{{"g", kStandardGravityMPerS2},
                                                   {"g's", kStandardGravityMPerS2},
                                                   {"g/10", kStandardGravityMPerS2 / 10},
                                                   {"%g", kStandardGravityMPerS2 / 100},
                                                   {"mg", kStandardGravityMPerS2 * 1e-3},
                                                   {"ug", kStandardGravityMPerS2 * 1e-6},
                                                   {"gal", 1e-2},
                                                   {"gals", 1e-2},
                                                   {"mgal", 1e-5},
                                                   {"ugal", 1e-8}}};

// Lower case, with one spelling of seconds, powers and the micro sign: "M/SEC**2" is "m/s2".
std::string normalised(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 13> kSpellings = {
      {{" ", ""},
       {"*", ""},
       {"^", ""},
       {".", ""},
       {"·", ""},
       {"²", "2"},
       {"⁻", "-"},
       {"\u00b5", "u"},
       {"\u03bc", "u"},
       {"_per_", "/"},
       {"_", "/"},
       {"second", "s"},
       {"sec", "s"}}};
  std::string text(name);
  for (char& letter : text) letter = std::tolower(static_cast<unsigned char>(letter));
  for (const auto& [from, to] : kSpellings) {
    for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
      text.replace(at, from.size(), to);
    }
  }
  return text;
}

}  // namespace

std::optional<Unit> parse_unit(std::string_view name) {
  constexpr std::size_t kLongestName = 40;
  if (name.size() > kLongestName) return std::nullopt;
  const std::string text = normalised(name);
  if (text == "count" || text == "counts") return Unit{Quantity::kCounts, 1};
  for (const auto& [spelling, scale] : kAccelerations) {
    if (text == spelling) return Unit{Quantity::kAcceleration, scale};
  }
  for (const auto& [length, scale] : kLengths) {
    if (!text.starts_with(length)) continue;
    const std::string_view per = std::string_view(text).substr(length.size());
    if (per.empty()) return Unit{Quantity::kDisplacement, scale};
    if (per == "/s" || per == "s-1") return Unit{Quantity::kVelocity, scale};
    if (per == "/s2" || per == "/s/s" || per == "/ss" || per == "s-2" || per == "ps2") {
      return Unit{Quantity::kAcceleration, scale};
    }
  }
  return std::nullopt;
}

std::optional<double> acceleration_unit(std::string_view name) {
  const auto unit = parse_unit(name);
  if (!unit || unit->quantity != Quantity::kAcceleration) return std::nullopt;
  return unit->to_si;
}

std::string_view quantity_name(Quantity quantity) {
  constexpr std::array<std::string_view, 4> kNames = {"acceleration", "velocity", "displacement",
                                                      "counts"};
  return kNames.at(static_cast<std::size_t>(quantity));
}

}  // namespace plumbline::ingest
