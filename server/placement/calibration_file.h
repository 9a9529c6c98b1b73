#pragma once

#include <filesystem>
#include <string>

#include "estimators/placement/camera.h"

// A camera's calibration, as OpenCV's FileStorage or ROS writes it in YAML.

namespace plumbline::server {

// The size is 0 where the file gives none. Throws std::invalid_argument with the file and line.
estimators::placement::Camera read_calibration(const std::filesystem::path& path);

std::string write_calibration(const estimators::placement::Camera& camera);

}  // namespace plumbline::server
