#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "ingest/archive/sample_spans.h"
#include "ingest/samples/sample_block.h"

// How to read an unbroken record out of samples whose clocks stepped: for each channel and time,
// which layer of the archive holds the sample, and how far its time stamp is off.
namespace plumbline::ingest {

// It lasts until the channel's next segment. The first also reaches back.
struct ClockSegment {
  TimeNs from_ns = 0;
  int layer = 0;
  TimeNs shift_ns = 0;  // The record's time less the stamp.

  bool reads_like(const ClockSegment& other) const {
    return layer == other.layer && shift_ns == other.shift_ns;
  }
};

// A channel that is absent is in layer 0 with true stamps.
using ClockMap = std::map<std::string, std::vector<ClockSegment>>;

struct MappedSpan {
  SampleSpan span;
  TimeNs shift_ns = 0;
};

// Where the channel's samples for a window of the record are.
std::vector<MappedSpan> spans_of(const ClockMap& map, const std::string& channel,
                                 TimeWindow window);

// The map of a record whose times are `earlier_ns` earlier than those of `map`.
ClockMap shifted(ClockMap map, TimeNs earlier_ns);

// `first` until `time_ns`, and `second` from then on. Nothing before `from_ns` is kept.
ClockMap joined(const ClockMap& first, const ClockMap& second, TimeNs from_ns, TimeNs time_ns);

// The record's samples in the window, with its times.
using LayerReader = std::function<std::vector<SampleBlock>(int layer, TimeWindow stamps)>;
std::vector<SampleBlock> read_mapped(const LayerReader& read, const ClockMap& map,
                                     TimeWindow window);

}  // namespace plumbline::ingest
