#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ingest/archive/coverage.h"

// One building's day files in the SDS layout, YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY, and
// the list of the channels that were given codes. Reading is safe beside one writer. Everything
// throws std::runtime_error when the disk refuses.
namespace plumbline::ingest {

// A single path component for any text, and a different one for each.
std::string building_folder_name(const std::string& building);

// The reverse. Nothing for a name that was shortened, or that the archive would not have given.
std::optional<std::string> building_of_folder(const std::string& folder_name);

// Adds the records that overlap `window` to `blocks`.
void read_building_folder(const std::filesystem::path& folder, TimeWindow window,
                          std::vector<SampleBlock>& blocks);

// Mends the newest files of each channel, about `most_files` in all, and tells what they cover.
std::map<std::string, ChannelCoverage> recover_building_folder(const std::filesystem::path& folder,
                                                               std::size_t most_files);

// Writes the samples that the files lack. Adds the files that must now be synced to `touched`.
void extend_building_folder(const std::filesystem::path& folder, std::vector<SampleBlock> blocks,
                            std::vector<std::string>& touched);

// Thins the files of the days before the midnight `before_ns`. Returns, by channel, the times that
// are left in them.
std::map<std::string, Coverage> prune_building_folder(const std::filesystem::path& folder,
                                                      TimeNs before_ns,
                                                      std::span<const TimeWindow> spared);

}  // namespace plumbline::ingest
