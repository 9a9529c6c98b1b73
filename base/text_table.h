#pragma once

#include <string>
#include <vector>

namespace plumbline::inline base {

// Lays out rows in aligned columns for a terminal; the first row is the header. A column in which
// every cell starts like a number is aligned to the right. Control characters become spaces.
std::string format_table(const std::vector<std::vector<std::string>>& rows);

}  // namespace plumbline::inline base
