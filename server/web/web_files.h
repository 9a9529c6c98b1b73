#pragma once

#include <string_view>

namespace plumbline::server {

// A file that bundle.js made, such as "app.js". Throws std::out_of_range for any other name.
std::string_view web_file(std::string_view name);

}  // namespace plumbline::server
