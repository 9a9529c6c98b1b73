#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "plumbline/v1/event.pb.h"

// Copies of the database, made and read by PostgreSQL's own programs. In each function an empty
// `url` means the private cluster in `data_dir`, which is started and stopped again if it is not
// running. Failures are std::runtime_error.
namespace plumbline::db {

// Writes database.dump and database.migrations into `folder`, and the spool into
// `spool_copy`. Safe beside a running server. Returns the events of both, without their
// assessments.
std::vector<v1::Event> dump_database(const std::filesystem::path& data_dir, const std::string& url,
                                     const std::filesystem::path& folder,
                                     const std::filesystem::path& spool_copy);

// Loads what dump_database wrote, all or nothing. Throws NewerVersion, and std::invalid_argument
// for a database that already has our tables.
void load_database(const std::filesystem::path& data_dir, const std::string& url,
                   const std::filesystem::path& folder);

}  // namespace plumbline::db
