#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "server/runtime/portfolio.h"

// A small building, and what its three sensors record. Its drift is measured directly, so that a
// simulated life costs little and its verdicts are not in question.

namespace plumbline::tests {

inline constexpr int kShakingS = 8;

// `edit` tells versions of the file apart.
server::LoadedBuilding shaken_building(int edit = 0, bool has_middle_sensor = true,
                                       const std::string& id = "hotel");

struct Earthquake {
  int onset_s = 0;
  bool damaging = false;  // Twice the critical drift. Otherwise a tenth of the warning one.
  int waveform = 0;
  // The floors move as the building's first mode would, so the sensor checks find no fault.
  bool is_modal = false;
};

// One second of every channel. No two seconds of a life are alike.
std::vector<ingest::SampleBlock> second_of_samples(int second, TimeNs stamp_ns,
                                                   const std::vector<Earthquake>& earthquakes);

// What people send, having been shown `seen`.
server::Perform placard_request(const v1::BuildingState& seen, v1::PlacardKind kind,
                                const std::string& name);
server::Perform finding_request(const v1::BuildingState& seen, const std::string& id,
                                v1::Damage damage, const std::string& name);
v1::Survey survey_of_a_lean(const std::string& id);

}  // namespace plumbline::tests
