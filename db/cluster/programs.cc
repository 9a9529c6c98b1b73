#include "db/cluster/programs.h"

#include <fmt/format.h>
#include <glob.h>
#include <unistd.h>

#include <charconv>
#include <cstdlib>
#include <sstream>
#include <vector>

#include "db/cluster/child.h"

namespace plumbline::db {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> candidate_folders() {
  if (const char* chosen = std::getenv("PLUMBLINE_POSTGRES_BIN")) return {chosen};
  std::vector<fs::path> folders;
  for (const char* pattern :
       {"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/usr/lib*/postgresql*/bin",
        "/usr/libexec/postgresql*", "/usr/local/pgsql/bin"}) {
    glob_t found{};
    if (glob(pattern, 0, nullptr, &found) == 0) {
      folders.insert(folders.end(), found.gl_pathv, found.gl_pathv + found.gl_pathc);
    }
    globfree(&found);
  }
  const char* path = std::getenv("PATH");
  std::istringstream list(path != nullptr ? path : "/usr/bin");
  for (std::string folder; std::getline(list, folder, ':');) {
    if (folder.starts_with('/')) folders.emplace_back(folder);
  }
  return folders;
}

// From "initdb (PostgreSQL) 15.4 (Debian 15.4-1)"; 0 for a program that does not work.
int major_version(const fs::path& program) {
  if (access(program.c_str(), X_OK) != 0) return 0;
  try {
    const std::string text = run_child({.program = program, .arguments = {"--version"}});
    const std::size_t digit = text.find_first_of("0123456789");
    int major = 0;
    if (digit != std::string::npos) std::from_chars(&text[digit], &text[text.size()], major);
    return major;
  } catch (const std::runtime_error&) {
    return 0;
  }
}

}  // namespace

fs::path find_program(const std::string& name, std::optional<int> major) {
  fs::path newest;
  int newest_major = 0;
  for (const fs::path& folder : candidate_folders()) {
    const int found = major_version(folder / name);
    if (found == major) return fs::absolute(folder / name);
    if (found > newest_major) {
      newest = folder / name;
      newest_major = found;
    }
  }
  if (major) {
    throw std::runtime_error(
        fmt::format("the data folder's database needs PostgreSQL {0}, which was not found; install "
                    "it (apt install postgresql-{0}) or set PLUMBLINE_POSTGRES_BIN to its folder",
                    *major));
  }
  if (newest.empty()) {
    throw std::runtime_error(
        fmt::format("PostgreSQL's program {} was not found; install it (apt install postgresql) or "
                    "set PLUMBLINE_POSTGRES_BIN to its folder",
                    name));
  }
  return fs::absolute(newest);
}

}  // namespace plumbline::db
