#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>

// A view from outside of the private cluster in a data folder.
namespace plumbline::tests {

// The id of its main process, or 0 once it has shut down.
pid_t postmaster_id(const std::filesystem::path& data_dir);

// Signals the main process and its children. SIGSTOP makes a hung database, until SIGCONT.
void signal_cluster(const std::filesystem::path& data_dir, int signal);

// A --database URL for it. The data folder's path must be short enough for a socket.
std::string database_url(const std::filesystem::path& data_dir,
                         const std::string& database = "postgres");

// What psql prints: a line for each row, | between fields, no last newline. Throws on an error.
std::string psql(const std::string& url, const std::string& sql);

}  // namespace plumbline::tests
