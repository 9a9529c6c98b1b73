#pragma once

#include <memory>

#include "plumbline/state/modal_history.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Whether the settings let learned modes stand in for what the file says of this axis.
bool may_learn(const BuildingFile& stated, int axis);

// The first frequency of the file's model.
double described_frequency_hz(const BuildingFile& building, int axis);

// The file with a [learned] section appended for the adopted modes, or `stated` itself with none.
// It is a building file like any other, so its version names the modes and its text repeats any
// result. Throws as parse_building_file does.
std::shared_ptr<const BuildingFile> with_learned_modes(
    const std::shared_ptr<const BuildingFile>& stated, const state::ModalHistory& history);

// What the estimators of an axis start from, and why.
v1::AxisBasis describe_basis(const BuildingFile& stated, const BuildingFile& in_use,
                             const state::ModalHistory& history, int axis);

}  // namespace plumbline::server
