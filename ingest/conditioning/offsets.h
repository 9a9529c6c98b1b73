#pragma once

#include <limits>
#include <span>
#include <vector>

#include "ingest/conditioning/frames.h"

namespace plumbline::ingest {

struct OffsetEstimate {
  double value = 0;
  double error = std::numeric_limits<double>::infinity();
};

// The mean of the leading cells, as many as make it surest: those before the shaking, if any.
class LeadInMean {
 public:
  // `cells` begins with those of the previous call, which are not gone through again.
  OffsetEstimate of(std::span<const double> cells);

 private:
  std::size_t count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
  OffsetEstimate best_;
};

// Follows one channel's offset, causally. In its first minute the offset is a constant, the best
// that the samples so far allow. After that it is their mean over the last minute under a Hann
// window: a fixed linear filter that changes motion at 0.1 Hz by under 0.2% and forgets the rest.
class OffsetTracker {
 public:
  explicit OffsetTracker(const FrameGrid& grid);

  void learn(FrameIndex frame, double value) {
    if (frame != next_frame_) resume(frame);
    next_frame_ = frame + 1;
    offset_ += slope_;
    sum_ += value;
    ++count_;
    if (next_frame_ == cell_end_) end_cell();
  }

  // After a second at rest, or five in motion.
  bool settled() const { return settled_; }
  // Makes do with the samples so far.
  void settle();
  double offset() const { return offset_; }

 private:
  void resume(FrameIndex frame);
  void hold_if_moving();
  void end_cell();

  int cell_frames_;
  FrameIndex forget_frames_;
  FrameIndex next_frame_ = kBeforeAnyFrame;
  std::vector<double> cells_;  // Means over a quarter of a second each, oldest first.
  FrameIndex cell_end_ = 0;    // Cells lie on whole multiples, so a restart finds the same ones.
  LeadInMean lead_in_;
  int cells_seen_ = 0;
  int cells_to_check_ = 0;  // After a gap.
  int cells_to_hold_ = 0;
  int count_ = 0;
  double sum_ = 0;
  bool settled_ = false;
  bool is_known_well_ = false;
  double constant_ = 0;
  double offset_ = 0;
  double slope_ = 0;
};

// Takes the offsets out of frames. A stream's first frames wait until the offsets are known; a
// channel that joins later is out until then.
class OffsetRemover {
 public:
  OffsetRemover(const FrameGrid& grid, std::size_t channels, FrameStage next);

  void push(FrameIndex frame, std::span<double> values);
  // Emits what is held. The next frame starts a new stream.
  void finish();
  double offset(std::size_t channel) const { return trackers_[channel].offset(); }
  // How many of the channel's frames were out because it had only just joined.
  std::uint64_t settling_frames(std::size_t channel) const { return settling_frames_[channel]; }

 private:
  void release();

  FrameGrid grid_;
  FrameStage next_;
  std::vector<OffsetTracker> trackers_;
  std::vector<std::uint64_t> settling_frames_;
  FrameIndex last_frame_ = kBeforeAnyFrame;
  bool starting_ = true;
  std::vector<FrameIndex> held_frames_;
  std::vector<double> held_values_;
};

// Takes the offset out of one channel's whole record, and returns its last value. Up to five
// minutes it is one constant, so the motion is not filtered at all.
double remove_offset(const FrameGrid& grid, std::span<double> values);

}  // namespace plumbline::ingest
