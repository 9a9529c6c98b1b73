#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "ingest/archive/archive.h"
#include "ingest/archive/coverage.h"
#include "ingest/archive/day_file.h"

// One building's day files in the SDS layout, YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY, and
// the list of the channels that were given codes. Reading is safe beside one writer. Everything
// throws std::runtime_error when the disk refuses.
namespace plumbline::ingest {

// Records that were added to a day file.
struct DayFileWrite {
  std::string path;
  TimeNs midnight_ns = 0;  // At the start of its day.
  ByteRange bytes;
};

// Adds the records that overlap `window` to `blocks`.
void read_building_folder(const std::filesystem::path& folder, TimeWindow window,
                          std::vector<SampleBlock>& blocks);

// Mends the list of codes and the newest files of each channel, about `most_files` in all, and
// tells what the folder covers. Adds to `damage`.
std::map<std::string, ChannelCoverage> recover_building_folder(const std::filesystem::path& folder,
                                                               std::size_t most_files,
                                                               std::vector<ArchiveDamage>& damage);

// Writes the samples that the files lack. Adds to `writes`, whose files must then be synced.
void extend_building_folder(const std::filesystem::path& folder, std::vector<SampleBlock> blocks,
                            std::vector<DayFileWrite>& writes);

// Thins the files of the days before the midnight `before_ns`. Returns, by channel, the times that
// are left in them.
std::map<std::string, Coverage> prune_building_folder(const std::filesystem::path& folder,
                                                      TimeNs before_ns,
                                                      std::span<const TimeWindow> spared);

}  // namespace plumbline::ingest
