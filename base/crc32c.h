#pragma once

#include <cstdint>
#include <string_view>

namespace plumbline::inline base {

// The Castagnoli checksum (RFC 3309) of `bytes`, continuing from that of the bytes before them.
std::uint32_t crc32c(std::string_view bytes, std::uint32_t before = 0);

}  // namespace plumbline::inline base
