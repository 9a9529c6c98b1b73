#include "server/data_folder/format_mark.h"

#include <fmt/format.h>

#include <fstream>
#include <stdexcept>
#include <string>

#include "base/durable_file.h"

namespace plumbline::server {

void FormatMark::write(const std::filesystem::path& folder) const {
  replace_file(folder / "format", fmt::format("{} {}\n", name, version));
}

void FormatMark::check(const std::filesystem::path& folder) const {
  std::string found_name;
  int found_version = 0;
  std::ifstream(folder / "format") >> found_name >> found_version;
  if (found_name != name || found_version < 1) {
    throw std::runtime_error(
        fmt::format("{} is not a Plumbline {}: its file \"format\" should say \"{} {}\"",
                    folder.string(), noun, name, version));
  }
  if (found_version > version) {
    throw std::runtime_error(
        fmt::format("the {} {} was written by a newer Plumbline (format {}; this one reads up to "
                    "{}); upgrade Plumbline",
                    noun, folder.string(), found_version, version));
  }
}

}  // namespace plumbline::server
