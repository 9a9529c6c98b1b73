#pragma once

#include <functional>
#include <ostream>
#include <string>

namespace plumbline::server {

// Writes a file that the command line asked for. Throws, naming the path, when it cannot.
void write_output(const std::string& path, const std::function<void(std::ostream&)>& write);

}  // namespace plumbline::server
