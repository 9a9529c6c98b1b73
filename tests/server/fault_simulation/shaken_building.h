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
};

// One second of every channel. No two seconds of a life are alike.
std::vector<ingest::SampleBlock> second_of_samples(int second, TimeNs stamp_ns,
                                                   const std::vector<Earthquake>& earthquakes);

}  // namespace plumbline::tests
