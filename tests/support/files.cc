#include "tests/support/files.h"

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <system_error>

namespace plumbline::tests {

namespace fs = std::filesystem;

ScratchFolder::ScratchFolder() {
  std::string pattern = fs::temp_directory_path() / "plumbline-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) {
    throw std::system_error(errno, std::generic_category(), pattern);
  }
  path_ = pattern;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path ScratchFolder::write(const std::string& name, std::string_view content) const {
  fs::path file = path_ / name;
  fs::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << content;
  return file;
}

std::string read_file(const fs::path& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::system_error(errno, std::generic_category(), path);
  std::ostringstream content;
  content << file.rdbuf();
  return content.str();
}

fs::path source_root() {
  return PLUMBLINE_SOURCE_ROOT;
}

fs::path program_path() {
  const char* other = std::getenv("PLUMBLINE_TEST_PROGRAM");
  return other != nullptr ? other : PLUMBLINE_PROGRAM;
}

fs::path optional_data(const std::string& relative) {
  const char* folder = std::getenv("PLUMBLINE_TEST_DATA");
  return (folder != nullptr ? fs::path(folder) : source_root().parent_path() / "shared") / relative;
}

}  // namespace plumbline::tests
