#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace plumbline::inline base {

// Equal but for letter case and surrounding spaces.
bool same_name(std::string_view first, std::string_view second);

// The known name that `unknown` is a slip for, or empty.
std::string_view nearest_name(std::string_view unknown, const std::vector<std::string_view>& known);

// The remedy for an unknown name: `did you mean "x"?`, or else the list of known ones.
std::string suggest(std::string_view unknown, const std::vector<std::string_view>& known);

}  // namespace plumbline::inline base
