#pragma once

#include <filesystem>
#include <string>

#include "db/spool/spool.h"

namespace plumbline::db {

// Keeps a write that the database will never take as a text file in `folder`, in place of any
// earlier one of its key. Returns a sentence that says what happened, also if the disk refuses or
// the folder already holds a thousand.
std::string set_aside(const std::filesystem::path& folder, const std::string& type,
                      const Spool::Write& write, const std::string& reason);

}  // namespace plumbline::db
