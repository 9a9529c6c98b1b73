#pragma once

#include <filesystem>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "server/building/building_file.h"

namespace plumbline::server {

// Reads building files whose `station_xml` may be the URL of an FDSN station service. It keeps a
// copy of each answer, and uses that when the service fails or sends what the building cannot use.
class StationCopies {
 public:
  // With no folder, the user's cache holds the copies.
  explicit StationCopies(std::filesystem::path folder = {}) : folder_(std::move(folder)) {}

  // As read_building_file. Safe to call from any thread.
  BuildingFile read(const std::filesystem::path& path,
                    std::optional<TimeNs> time_ns = std::nullopt);

 private:
  std::filesystem::path make_folder() const;

  std::filesystem::path folder_;
  std::mutex mutex_;
  std::set<std::string> failed_services_;  // Not waited for again where there is a copy.
};

// Whether a `station_xml` names a service and not a file.
bool is_station_service(const std::string& station_xml);

}  // namespace plumbline::server
