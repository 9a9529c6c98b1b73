#pragma once

#include <string>
#include <string_view>

namespace plumbline::inline base {

// In lower-case hexadecimal.
std::string sha256(std::string_view bytes);

}  // namespace plumbline::inline base
