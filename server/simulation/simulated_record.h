#pragma once

#include <optional>
#include <string>
#include <vector>

#include "estimators/simulation/simulate.h"
#include "ingest/samples/sample_block.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// From this time on the channel repeats its last value, as a dead sensor on a live digitizer does.
struct SensorFailure {
  std::string channel;
  double time_s = 0;  // From the start of the record.
};

struct SimulatedRecord {
  // One for each channel of the building file, in its order, in the sensor's own units.
  std::vector<ingest::SampleBlock> blocks;
  estimators::Simulation truth;
};

// What a building's sensors would record. Vertical ones read gravity and a motion of their own.
// Throws std::invalid_argument for an impossible option, or a failure of an unknown channel.
SimulatedRecord simulate_record(const BuildingFile& building,
                                const estimators::SimulationOptions& options, TimeNs start_ns = 0,
                                const std::vector<SensorFailure>& failures = {});

// `time_s,<channel>...`, with times from zero. The blocks are equally long.
std::string record_as_csv(const std::vector<ingest::SampleBlock>& blocks);

}  // namespace plumbline::server
