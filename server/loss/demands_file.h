#pragma once

#include <filesystem>

#include "estimators/loss/residual_drift.h"

namespace plumbline::server {

struct DemandsFile {
  estimators::BuildingDemands demands;
  int stories = 0;  // The highest story or level that it names.
};

// Rows of type (PID, PFA or PFV), location, direction, value and unit. With a sample column, the
// rows of each sample are one joint draw. Throws std::invalid_argument with the line and a remedy.
DemandsFile read_demands_file(const std::filesystem::path& path);

}  // namespace plumbline::server
