#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "ingest/conditioning/channel_stream.h"

namespace plumbline::ingest {

// Puts a building's channels side by side. A frame goes out once every channel has spoken for its
// instant, or when the newest sample is the stated lag ahead, which long records stretch. A channel
// that was left behind is not waited for again until it has caught up.
class Aligner {
 public:
  Aligner(const ConditioningSetup& setup, std::span<HealthLog> logs, FrameStage next);

  // A block that leaves a gap waits a moment, in case the missing one was only overtaken.
  void offer(std::size_t channel, const SampleBlock& block);
  // With no such wait.
  void take(std::size_t channel, const SampleBlock& block);

  // Emits the frames that are due.
  void emit_ready();
  // Emits every frame, and waits for all channels from then on.
  void emit_all();
  // Forgets the time, after emit_all().
  void reset();

  // One period after the newest sample of the channel, and of any channel.
  std::optional<TimeNs> end_ns(std::size_t channel) const {
    return lanes_[channel]->stream.end_ns();
  }
  std::optional<TimeNs> newest_ns() const { return newest_ns_; }

 private:
  struct Lane {
    Lane(const ConditioningSetup& setup, std::size_t channel, const FrameGrid& grid,
         HealthLog& health)
        : stream(setup.channels[channel], setup.channels, grid, health), log(health) {}
    ChannelStream stream;
    HealthLog& log;
    std::vector<SampleBlock> early;  // Beyond a gap, in time order.
    bool awaited = true;
    TimeNs block_ns = 0;             // The length of its latest block.
    std::optional<TimeNs> heard_ns;  // The building's newest time when a block last came.
  };

  void take(Lane& lane, const SampleBlock& block);
  void release_early(Lane& lane, bool all);
  void excuse(Lane& lane);
  TimeNs longest_wait_ns() const;
  std::optional<FrameIndex> first_queued();
  void emit_before(FrameIndex limit);
  void report_silence(TimeNs limit_ns);

  FrameGrid grid_;
  TimeNs lag_ns_;
  FrameStage next_;
  std::vector<std::unique_ptr<Lane>> lanes_;
  const Lane* holding_ = nullptr;
  std::optional<TimeNs> newest_ns_;
  FrameIndex next_frame_ = kBeforeAnyFrame;
  std::vector<const double*> sources_;
  std::vector<double> frame_;
};

}  // namespace plumbline::ingest
