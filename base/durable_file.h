#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/disk_file.h"

namespace plumbline::inline base {

// Replaces the file so that a power cut leaves the old content or the new, never a mixture.
// Everything here throws std::system_error, naming the path, when the disk refuses.
void replace_file(const std::filesystem::path& path, std::string_view content);

// Makes `files`, and the folders that lead to them from `root`, survive a power cut. A file that no
// longer exists is passed over.
void sync_files(const std::filesystem::path& root, const std::vector<std::string>& files);

// The envelope for a small binary file that is written whole: a mark, a length, a CRC, the content.
std::string with_checksum(std::string_view content);
// The content; nothing for bytes that are empty, cut, extended or changed.
std::optional<std::string> without_checksum(std::string_view bytes);

}  // namespace plumbline::inline base
