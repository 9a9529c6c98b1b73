#pragma once

#include <filesystem>
#include <string>

#include "estimators/placement/camera.h"

namespace plumbline::server {

// PNG, JPEG, BMP, PGM and the like, of up to 64 megapixels. Throws std::invalid_argument.
estimators::placement::GreyImage read_image(const std::filesystem::path& path);

std::string to_png(const estimators::placement::GreyImage& image);

}  // namespace plumbline::server
