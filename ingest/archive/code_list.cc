#include "ingest/archive/code_list.h"

#include <sstream>
#include <stdexcept>

#include "base/version_mark.h"
#include "ingest/archive/folder_name.h"

namespace plumbline::ingest {
namespace {

// After the mark, each line is a channel's codes, a space, and its name, percent-encoded.
constexpr std::string_view kMarkName = "plumbline channel codes";
constexpr int kVersion = 2;

}  // namespace

std::filesystem::path code_list_path(const std::filesystem::path& folder) {
  return folder / "channel-codes.txt";
}

CodeList read_code_list(const std::filesystem::path& folder) {
  MirroredText found = read_mirrored_text(code_list_path(folder), kMarkName);
  // Taken for a lost list, it would have the channels given new codes, and their files disowned.
  if (found.failure) throw std::system_error(*found.failure);
  CodeList list{.damaged = std::move(found.damaged)};
  if (!found.text) return list;
  if (found.text->version > kVersion) {
    throw std::runtime_error(code_list_path(folder).string() +
                             " was written by a newer Plumbline; upgrade");
  }
  list.outdated = found.text->version < kVersion;
  std::istringstream lines(found.text->body);
  for (std::string line; std::getline(lines, line);) {
    if (line.ends_with('\r')) line.pop_back();
    const std::size_t space = line.find(' ');
    const std::string given = line.substr(0, space);
    // Only a list without a checksum can have a bad or cut line. Its channel's files are then found
    // to be unlisted.
    if (space == line.npos || lines.eof() || !SeedCodes::parse(given)) continue;
    list.codes.restore(given, percent_decode(line.substr(space + 1)));
  }
  return list;
}

void write_code_list(const std::filesystem::path& folder, const ChannelCodes& codes) {
  std::string lines;
  for (const auto& [given, channel] : codes.given()) {
    lines += given + ' ' + percent_encode(channel) + '\n';
  }
  std::filesystem::create_directories(folder);
  write_mirrored_text(code_list_path(folder), with_version_mark(kMarkName, kVersion, lines));
}

}  // namespace plumbline::ingest
