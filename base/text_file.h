#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace plumbline::inline base {

inline constexpr std::size_t kLargestFileBytes = std::size_t{2} << 30;

// The file's bytes. Throws std::invalid_argument, naming the file, when it cannot be read or is
// larger than `largest_bytes`.
std::string read_bytes(const std::filesystem::path& path,
                       std::size_t largest_bytes = kLargestFileBytes);

// The file as UTF-8 with \n line ends and no byte-order mark, however it was saved.
std::string read_text(const std::filesystem::path& path,
                      std::size_t largest_bytes = kLargestFileBytes);

// The same for bytes in memory: UTF-8, UTF-16 or UTF-32, and failing those what an XML
// declaration names, or Windows-1252. Throws std::invalid_argument, starting with `name`, for what
// is not text.
std::string decode_text(std::string bytes, std::string_view name);

}  // namespace plumbline::inline base
