#pragma once

#include <optional>
#include <vector>

#include "ingest/conditioning/conditioner.h"
#include "ingest/conditioning/sample_screen.h"

namespace plumbline::ingest {

// One channel from blocks to values on the frame grid. It calibrates them, drops what it has had
// already, bridges short gaps, and gives each sample a time that follows the digitizer's clock
// without its jitter.
class ChannelStream {
 public:
  ChannelStream(const ChannelSetup& setup, std::span<const ChannelSetup> building,
                const FrameGrid& grid, HealthLog& log);
  ChannelStream(const ChannelStream&) = delete;
  ChannelStream& operator=(const ChannelStream&) = delete;

  // Frames before `next_frame` have gone out, so samples for them are too late.
  void take(const SampleBlock& block, FrameIndex next_frame);
  // Ends the run, which puts all its frames in the queue.
  void close();
  // Forgets the past, so that any time can follow.
  void reset();

  bool leaves_gap(const SampleBlock& block) const;
  // One period after the newest sample.
  std::optional<TimeNs> end_ns() const { return end_ns_; }
  // Every frame before this one is in the queue, has left it, or will never come.
  FrameIndex settled_frame() const;
  FrameQueue& queue() { return resampler_.queue(); }

 private:
  struct Interval {
    TimeNs from_ns;
    TimeNs to_ns;
  };
  struct Mark {
    TimeNs time_ns;
    double value;
  };

  std::size_t drop_past(const SampleBlock& block);
  std::size_t drop_late(const SampleBlock& block, std::size_t first, FrameIndex next_frame);
  bool contradicts_past(const SampleBlock& block) const;
  void remember(const SampleBlock& block, std::size_t first);
  void join(const SampleBlock& block, std::size_t first);
  void open(const SampleBlock& block, std::size_t first);
  void feed(const SampleBlock& block, std::size_t first);
  void tick();
  void check_rate();

  double m_per_s2_per_unit_;
  bool alone_on_axis_;
  FrameGrid grid_;
  HealthLog& log_;
  Resampler resampler_;
  SampleScreen screen_;

  std::optional<TimeNs> end_ns_;
  std::vector<Interval> gaps_;  // The latest, to tell a straggler from a repeat.
  std::vector<Mark> marks_;     // Recent samples, to tell a repeat from a clock that stepped back.
  TimeNs next_mark_ns_ = 0;
  Mark newest_{};
  TimeNs first_ns_ = 0;
  bool stepped_back_ = false;

  bool running_ = false;
  double rate_hz_ = 0;
  TimeNs whole_period_ns_ = 0;
  double period_fraction_ns_ = 0;
  TimeNs time_ns_ = 0;  // Of the next sample.
  double time_fraction_ns_ = 0;
  double slewed_ns_ = 0;
  TimeNs slewed_since_ns_ = 0;
};

}  // namespace plumbline::ingest
