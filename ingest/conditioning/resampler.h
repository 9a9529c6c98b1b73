#pragma once

#include <span>
#include <vector>

#include "ingest/conditioning/frames.h"

namespace plumbline::ingest {

// Brings unbroken runs of one channel's samples onto the frame grid, at any ratio of rates, with a
// Kaiser-windowed sinc. The kernel is symmetric, so no frequency is shifted in time, and it looks
// eight periods of the slower rate ahead. Samples that are on the grid pass unchanged and at once.
class Resampler {
 public:
  explicit Resampler(const FrameGrid& grid) : grid_(grid) {}

  // Between runs only.
  void set_rate(double sample_rate_hz);

  // The first sample opens a run. The rest follow about one period apart.
  void push(TimeNs time_ns, double value) {
    if (!open_) open(time_ns, value);
    append(time_ns, value);
    ++count_;
    emit_due();
  }

  // The same for samples that are exactly `period_ns` apart, in less time.
  void push_even(TimeNs time_ns, TimeNs period_ns, std::span<const double> values);

  // Ends the run, with frames up to one period after its last sample.
  void close();

  bool is_open() const { return open_; }
  FrameIndex next_frame() const { return next_frame_; }
  // The run's latest samples, oldest first.
  std::span<const double> recent() const;
  FrameQueue& queue() { return queue_; }

 private:
  void open(TimeNs time_ns, double value);
  void append(TimeNs time_ns, double value) {
    if (size_ == history_.size()) rewind();
    history_[size_++] = value;
    newest_ns_ = time_ns;
  }
  void rewind();
  void emit(double value) {
    queue_.push(next_frame_, value);
    next_ns_ = grid_.time_of(++next_frame_);
  }
  // The frames that the newest sample completes.
  void emit_due() {
    if (same_rate_ && std::abs(newest_ns_ - next_ns_) <= FrameGrid::kToleranceNs) {
      return emit(history_[size_ - 1]);
    }
    while (newest_ns_ - next_ns_ >= look_ahead_ns_) emit(interpolate());
  }
  double interpolate();
  void weigh(TimeNs behind_ns);

  FrameGrid grid_;
  FrameQueue queue_;
  double period_ns_ = 0;
  double half_width_ = 0;  // Of the kernel, in samples.
  bool same_rate_ = false;
  bool decimating_ = false;
  TimeNs look_ahead_ns_ = 0;

  bool open_ = false;
  std::vector<double> history_;
  std::size_t kept_ = 0;  // The history always holds this many, padded at the start of a run.
  std::size_t size_ = 0;
  std::size_t count_ = 0;
  TimeNs newest_ns_ = 0;
  FrameIndex next_frame_ = 0;
  TimeNs next_ns_ = 0;

  std::vector<double> weights_;  // Oldest sample first.
  TimeNs weighed_for_ns_ = -1;
  std::vector<double> spare_weights_;  // The ones before; 250 Hz to 100 Hz alternates between two.
  TimeNs spare_for_ns_ = -1;
};

}  // namespace plumbline::ingest
