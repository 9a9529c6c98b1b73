#pragma once

#include <string_view>

namespace plumbline::server {

std::string_view version();

}  // namespace plumbline::server
