#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "base/time.h"

namespace plumbline::ingest {

// A frame's number: its time divided by the frame period.
using FrameIndex = std::int64_t;

inline constexpr FrameIndex kBeforeAnyFrame = std::numeric_limits<FrameIndex>::min();
inline constexpr double kOut = std::numeric_limits<double>::quiet_NaN();

// A channel that has been out for longer starts afresh: it may have been moved or replaced.
inline constexpr double kForgetAfterS = 60;

// The next stage, which may change the values in place.
using FrameStage = std::function<void(FrameIndex frame, std::span<double> values)>;

// The instants at which frames lie.
class FrameGrid {
 public:
  // A sample this near to a frame is on it. miniSEED 2 keeps time no finer.
  static constexpr TimeNs kToleranceNs = 1'000;

  explicit FrameGrid(double rate_hz)
      : rate_hz_(rate_hz),
        period_ns_(static_cast<long double>(kSecondNs) / rate_hz),
        whole_period_ns_(period_ns_ == std::floor(period_ns_) ? std::llround(period_ns_) : 0) {}

  double rate_hz() const { return rate_hz_; }

  TimeNs time_of(FrameIndex frame) const {
    return whole_period_ns_ != 0 ? frame * whole_period_ns_ : std::llround(frame * period_ns_);
  }
  FrameIndex first_from(TimeNs time_ns) const {
    return std::llround(std::ceil((time_ns - kToleranceNs) / period_ns_));
  }
  // At least one.
  int frames_in(double seconds) const {
    return std::max(1, static_cast<int>(std::lround(seconds * rate_hz_)));
  }

 private:
  double rate_hz_;
  long double period_ns_;
  TimeNs whole_period_ns_;
};

// One channel's values on the grid, waiting for the other channels. Gaps take no room.
class FrameQueue {
 public:
  // Frames rise; one that does not is left out.
  void push(FrameIndex frame, double value) {
    if (frame < end_) return;
    if (frame != end_ || runs_.empty()) runs_.push_back({frame, 0});
    ++runs_.back().count;
    end_ = frame + 1;
    values_.push_back(value);
  }

  bool empty() const { return runs_.empty(); }
  FrameIndex front() const { return runs_.front().first; }
  // How many frames follow without a gap from the front.
  std::int64_t front_count() const { return runs_.front().count; }
  const double* front_values() const { return values_.data() + head_; }

  // At most front_count().
  void pop(std::int64_t count) {
    head_ += count;
    runs_.front().first += count;
    runs_.front().count -= count;
    if (runs_.front().count == 0) runs_.erase(runs_.begin());
    if (head_ < values_.size() - head_) return;
    values_.erase(values_.begin(), values_.begin() + head_);
    head_ = 0;
    // One huge block must not leave its memory behind for good.
    if (values_.capacity() > kKeptCapacity) values_.shrink_to_fit();
  }

 private:
  static constexpr std::size_t kKeptCapacity = 4096;
  struct Run {
    FrameIndex first;
    std::int64_t count;
  };
  std::vector<Run> runs_;
  std::vector<double> values_;
  std::size_t head_ = 0;
  FrameIndex end_ = kBeforeAnyFrame;
};

}  // namespace plumbline::ingest
