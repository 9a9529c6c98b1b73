#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "server/assess/final_pass.h"

namespace plumbline::server {

// The span from the first sample to the end of the last.
TimeWindow extent_of(std::span<const ingest::SampleBlock> blocks);

// How far into the window a time lies, from 0 to 1.
double share_of(TimeWindow window, TimeNs time_ns);

// Cuts a record into packets of `packet_ns`, each with every channel's samples of that span, and
// passes them on in time order until `send` returns false.
void for_each_packet(std::span<const ingest::SampleBlock> blocks, TimeNs packet_ns,
                     const std::function<bool(std::vector<ingest::SampleBlock>)>& send);

struct RecordAnalysis {
  // In time order. A record with no shaking is assessed whole, as one event without a trigger.
  std::vector<FinalResult> events;
  // Displacement over the whole record: the final pass's during events, and the fast path's between
  // them. The times jump across long gaps.
  std::vector<TimeNs> times_ns;
  google::protobuf::RepeatedPtrField<v1::AxisHistory> axes;

  const FinalResult& worst() const;
};

struct AnalysisHooks {
  std::function<void(const v1::Event&)> provisional_result;
  std::function<void(double)> share_done;
};

// Runs a whole record through the fast path and each of its events through the final pass.
RecordAnalysis analyze_record(const std::shared_ptr<const BuildingFile>& building,
                              std::span<const ingest::SampleBlock> blocks,
                              const AnalysisHooks& hooks = {});

}  // namespace plumbline::server
