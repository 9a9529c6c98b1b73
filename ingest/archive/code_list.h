#pragma once

#include <filesystem>
#include <vector>

#include "ingest/miniseed/channel_codes.h"

// The file channel-codes.txt in a building's folder, and its mirror: which channel was given which
// miniSEED codes.
namespace plumbline::ingest {

struct CodeList {
  ChannelCodes codes;                          // From whichever copy is sound.
  std::vector<std::filesystem::path> damaged;  // The copies that are not.
  bool outdated = false;                       // It has no checksum yet.
};

std::filesystem::path code_list_path(const std::filesystem::path& folder);

// Throws std::runtime_error only for a list that a newer version wrote.
CodeList read_code_list(const std::filesystem::path& folder);

// Throws std::system_error.
void write_code_list(const std::filesystem::path& folder, const ChannelCodes& codes);

}  // namespace plumbline::ingest
