#include "server/data_folder/format_mark.h"

#include <fmt/format.h>

#include <stdexcept>
#include <string>

#include "base/durable_file.h"
#include "base/version_mark.h"

namespace plumbline::server {

void FormatMark::write(const std::filesystem::path& folder) const {
  replace_file(folder / "format", with_version_mark(name, version));
}

int FormatMark::read(const std::filesystem::path& folder) const {
  std::optional<MarkedText> mark;
  try {
    mark = without_version_mark(name, read_whole_file(folder / "format"));
  } catch (const std::system_error&) {
    return 0;
  }
  if (!mark || mark->version <= version) return mark ? mark->version : 0;
  throw std::runtime_error(
      fmt::format("the {} {} was written by a newer Plumbline (format {}; this one reads up to "
                  "{}); upgrade Plumbline",
                  noun, folder.string(), mark->version, version));
}

void FormatMark::check(const std::filesystem::path& folder) const {
  if (read(folder) > 0) return;
  throw std::runtime_error(
      fmt::format("{} is not a Plumbline {}: its file \"format\" should say \"{} {}\"",
                  folder.string(), noun, name, version));
}

}  // namespace plumbline::server
