#pragma once

#include <memory>

#include "server/building/building_file.h"
#include "server/loss/loss_settings.h"

namespace plumbline::server {

// The building's stories must have been read already.
std::shared_ptr<const LossSettings> read_loss_settings(const TomlTable& loss_section,
                                                       BuildingFile& building);

}  // namespace plumbline::server
