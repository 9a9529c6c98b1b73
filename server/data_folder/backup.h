#pragma once

#include <filesystem>
#include <string>

#include "plumbline/v1/backup.pb.h"

namespace plumbline::server {

struct BackupPlaces {
  std::filesystem::path backup;  // A folder.
  std::filesystem::path data_dir;
  std::string database_url;  // Empty for the data folder's private cluster.
};

// Copies the database, the events' waveforms and the state files, whether or not a server is
// running. The backup must not exist, and appears only once it is whole and on disk.
v1::BackupSummary back_up(const BackupPlaces& places);

// Into a data folder that is absent or empty, and a database without our tables: anything else is
// a std::invalid_argument. A failure leaves both as they were.
v1::BackupSummary restore(const BackupPlaces& places);

// For a terminal.
std::string describe(const v1::BackupSummary& summary);

}  // namespace plumbline::server
