#pragma once

#include <span>
#include <vector>

#include "ingest/conditioning/conditioner.h"
#include "ingest/conditioning/frames.h"
#include "ingest/conditioning/health_log.h"

namespace plumbline::ingest {

// The checks on aligned frames, between the aligner and the removal of offsets.
class FrameChecks {
 public:
  FrameChecks(const ConditioningSetup& setup, std::span<HealthLog> logs, FrameStage next)
      : logs_(logs),
        next_(std::move(next)),
        second_(FrameGrid(setup.sample_rate_hz).frames_in(1)) {}

  void push(FrameIndex frame, std::span<double> values) {
    if (frame % second_ == 0) {
      for (HealthLog& log : logs_) log.age();
    }
    next_(frame, values);
  }
  void finish() {}

  std::vector<ChannelHealth> health() const {
    std::vector<ChannelHealth> health;
    for (const HealthLog& log : logs_) health.push_back(log.health());
    return health;
  }

 private:
  std::span<HealthLog> logs_;
  FrameStage next_;
  int second_;
};

}  // namespace plumbline::ingest
