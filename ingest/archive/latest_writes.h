#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "ingest/archive/archive.h"
#include "ingest/archive/building_folder.h"

namespace plumbline::ingest {

// The file @latest, which lists the bytes that each building's latest filing added to its day
// files. A day file cannot show that it was cut or deleted, and these are the samples that a
// restart reads back. Not safe for two threads at once.
class LatestWrites {
 public:
  explicit LatestWrites(std::filesystem::path archive_folder);

  // Reads the list, and returns the files that no longer hold what it says.
  std::vector<ArchiveDamage> load_and_check();

  // `writes` have been synced, and replace those noted for the building before.
  void note(const std::string& folder_name, std::span<const DayFileWrite> writes);
  // Call it, and then save(), before the days that end by `midnight_ns` are pruned.
  void forget_before(const std::string& folder_name, TimeNs midnight_ns);
  // Removes the list where it cannot be written, since an old one may name pruned files.
  void save();

 private:
  std::filesystem::path path() const { return folder_ / "@latest"; }

  std::filesystem::path folder_;
  std::map<std::string, std::map<std::string, DayFileWrite>> writes_;  // By folder name and path.
  bool changed_ = false;
};

}  // namespace plumbline::ingest
