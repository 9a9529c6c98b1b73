#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace plumbline::ingest {

// Leaves only letters, digits and "._-@" as they are, and neither "." nor "@" at the start.
std::string percent_encode(std::string_view text);
std::string percent_decode(std::string_view encoded);

// A single path component for any text, and a different one for each.
std::string building_folder_name(const std::string& building);
// The reverse. Nothing for a name that was shortened, or that the archive would not have given.
std::optional<std::string> building_of_folder(const std::string& folder_name);

}  // namespace plumbline::ingest
