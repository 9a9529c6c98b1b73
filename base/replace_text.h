#pragma once

#include <string>
#include <string_view>

namespace plumbline::inline base {

// With `to` for each `from`, which must not be empty. What is put in is not searched again.
inline std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t at = 0; (at = text.find(from)) != std::string_view::npos;) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  result.append(text);
  return result;
}

}  // namespace plumbline::inline base
