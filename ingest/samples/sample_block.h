#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "base/time.h"

namespace plumbline::ingest {

// What the digitizer says about a block.
struct BlockFlags {
  bool clipped = false;
  bool calibration = false;
  bool doubtful_time = false;

  bool operator==(const BlockFlags&) const = default;
};

// Evenly spaced raw samples of one channel, in the sensor's own units.
struct SampleBlock {
  std::string channel;
  TimeNs start_ns = 0;
  double sample_rate_hz = 0;
  std::vector<double> values;
  BlockFlags flags;

  TimeNs time_of(std::size_t index) const {
    return start_ns + to_ns(static_cast<double>(index) / sample_rate_hz);
  }
  // One sample period after the last sample.
  TimeNs end_ns() const { return time_of(values.size()); }

  bool operator==(const SampleBlock&) const = default;
};

// The samples of `block` with times in [from_ns, to_ns); it may be empty.
SampleBlock slice(const SampleBlock& block, TimeNs from_ns, TimeNs to_ns);

// Throws std::invalid_argument, naming the channel and the cause, for a block that is empty or has
// a value that is not finite, an impossible rate or an impossible time.
void validate(const SampleBlock& block);

}  // namespace plumbline::ingest
