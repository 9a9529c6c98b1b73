#pragma once

#include <string_view>

namespace plumbline::inline base {

std::string_view version();

}  // namespace plumbline::inline base
