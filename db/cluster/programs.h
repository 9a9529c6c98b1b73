#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace plumbline::db {

// One of PostgreSQL's programs, of the given major version or else the newest installed. Looks in
// $PLUMBLINE_POSTGRES_BIN alone if that is set, and otherwise where distributions put them and on
// the PATH. Throws std::runtime_error, saying what to install.
std::filesystem::path find_program(const std::string& name, std::optional<int> major = {});

}  // namespace plumbline::db
