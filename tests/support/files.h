#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace plumbline::tests {

// A fresh folder under the system's temporary one, removed with its contents on destruction.
class ScratchFolder {
 public:
  ScratchFolder();
  ~ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path write(const std::string& name, std::string_view content) const;

 private:
  std::filesystem::path path_;
};

std::string read_file(const std::filesystem::path& path);

// The checkout, and the program of the build that this test belongs to.
std::filesystem::path source_root();
std::filesystem::path program_path();

// A path in the optional folder of public records: $PLUMBLINE_TEST_DATA, or ../shared.
std::filesystem::path optional_data(const std::string& relative);

}  // namespace plumbline::tests

#define SKIP_WITHOUT(path) \
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "optional test data is absent: " << (path)
