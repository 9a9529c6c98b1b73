#pragma once

#include <cstddef>
#include <filesystem>
#include <string_view>

namespace plumbline::inline base {

// A building of 200 stories and 512 sensors takes about a fortieth of this.
inline constexpr std::size_t kLargestTomlBytes = 4 << 20;

// Throws std::invalid_argument, with the file and line, for TOML that is too large, too deep or has
// too many entries. Run it before the parser, which recurses once for each part of a dotted key and
// spends over a hundred bytes on each value. The syntax is left to the parser.
void check_toml_limits(std::string_view text, const std::filesystem::path& path);

}  // namespace plumbline::inline base
