#pragma once

#include <filesystem>
#include <string_view>

namespace plumbline::server {

// The file "format", which says what a folder is and in which version, as a version mark.
struct FormatMark {
  std::string_view name;
  int version = 1;
  std::string_view noun;  // For messages.

  void write(const std::filesystem::path& folder) const;
  // The folder's version: zero for a mark that is absent, damaged or of another kind. Throws
  // std::runtime_error for a newer one.
  int read(const std::filesystem::path& folder) const;
  // Throws std::runtime_error for a mark that is absent, of another kind or newer.
  void check(const std::filesystem::path& folder) const;
};

}  // namespace plumbline::server
