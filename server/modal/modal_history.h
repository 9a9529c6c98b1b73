#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "plumbline/state/modal_history.pb.h"
#include "server/building/building_file.h"

// What follows from a building's readings of its first modes: which to adopt, and whether one has
// fallen.

namespace plumbline::server {

// Nothing is concluded from fewer readings than this.
inline constexpr int kConfirmingReadings = 3;

// A fresh history where there is no file or, with a warning, a damaged one: all of it can be
// learned again. Throws std::runtime_error for a file from a newer version.
state::ModalHistory read_modal_history(const std::filesystem::path& path);
// With a checksum. Throws std::system_error when the disk refuses.
void write_modal_history(const std::filesystem::path& path, const state::ModalHistory& history);

// Forgets the readings if they were of another structure. Both axes exist afterwards.
void match_structure(state::ModalHistory& history, const BuildingFile& building);

void note_event(state::ModalHistory& history, const state::EventSpan& event);
void note_reading(state::ModalHistory& history, int axis, const state::FirstMode& reading);

// A fall that the newest readings confirm. It is noted, and the readings before it are forgotten,
// so it is found once.
std::optional<v1::FrequencyDrop> take_drop(state::ModalHistory& history, int axis,
                                           double minimum_drop_ratio);

// Adopts the middle one of the newest readings if they agree, follow the last event, lie within
// reach of `expected_hz` and differ from the one adopted, in frequency or in their building file.
// Returns whether it did.
bool adopt_reading(state::ModalHistory& history, int axis, double expected_hz);

}  // namespace plumbline::server
