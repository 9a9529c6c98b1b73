#pragma once

#include <vector>

#include "ingest/samples/sample_block.h"

namespace plumbline::ingest {

inline TimeWindow window_of(const SampleBlock& block) {
  return {block.start_ns, block.end_ns()};
}

// Two samples this close in time are the same sample.
inline TimeNs half_period_ns(double sample_rate_hz) {
  return to_ns(0.5 / sample_rate_hz);
}

// The times for which one channel has samples.
class Coverage {
 public:
  // Gaps of up to `slack_ns` are closed.
  void add(TimeWindow window, TimeNs slack_ns);
  void remove(TimeWindow window);
  // Moves the parts of `block` that are not covered to `parts`, and covers them.
  void take_new(SampleBlock block, std::vector<SampleBlock>& parts);
  // Whether a sample of `block` is covered. One that only follows on from a window is not.
  bool covers_any(const SampleBlock& block) const;

  // Two ways to bound the memory. The first moves the oldest windows to `older`; the second closes
  // the shortest gaps, and so claims times for which there are no samples.
  void keep_newest(std::size_t most_windows, Coverage& older);
  void close_gaps(std::size_t most_windows);

  // Apart from each other, and in time order.
  const std::vector<TimeWindow>& windows() const { return windows_; }

 private:
  std::vector<TimeWindow> windows_;
};

// What memory knows of one channel's samples.
struct ChannelCoverage {
  Coverage known;
  // May hold samples too: days whose files were not scanned, and what `known` had no room for.
  Coverage possible;
};

// Sorts by channel and time, drops repeats, and joins the blocks that follow on from each other.
std::vector<SampleBlock> join_blocks(std::vector<SampleBlock> blocks);

}  // namespace plumbline::ingest
