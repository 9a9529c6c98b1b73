#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace plumbline::server {

// The content of a gRPC message that was sent as gzip or deflate; nothing for any other bytes.
// Stops soon after `limit_bytes`, so a result that is longer than that is only the beginning.
std::optional<std::string> decompress(std::string_view bytes, std::size_t limit_bytes);

}  // namespace plumbline::server
