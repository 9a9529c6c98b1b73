#pragma once

#include <string>

#include "estimators/modal/building_modes.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// One HTML file without scripts: the modes, the singular values, the stabilisation diagram, the
// shapes and the sections to paste.
std::string render_modal_report(const BuildingFile& building,
                                const estimators::BuildingModes& found);

}  // namespace plumbline::server
