#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "plumbline/v1/building_file.pb.h"
#include "server/building/building_file.h"

// A version of a building's file in a form that can be read again after the file has changed. The
// files that it names are kept in a folder, each under the digest of its text.

namespace plumbline::server {

v1::BuildingFile to_kept(const BuildingFile& building);

// Throws std::system_error when the disk refuses.
void keep_named_files(const BuildingFile& building, const std::filesystem::path& folder);

// StationXML is read for `time_ns` where it has that epoch. Null when this version cannot be made
// again, as when a named file is gone and its copy is damaged.
std::shared_ptr<const BuildingFile> from_kept(const v1::BuildingFile& kept,
                                              const std::filesystem::path& folder,
                                              std::optional<TimeNs> time_ns = std::nullopt);

}  // namespace plumbline::server
