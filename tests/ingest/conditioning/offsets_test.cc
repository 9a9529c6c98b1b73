#include "ingest/conditioning/offsets.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

namespace plumbline::ingest {
namespace {

TEST(OffsetTracker, AGapInShakingLeavesTheOffsetAsItWas) {
  constexpr int kRateHz = 100;
  constexpr double kOffset = 0.1;
  OffsetTracker tracker((FrameGrid(kRateHz)));
  double worst = 0;
  for (FrameIndex frame = 0; frame < 240 * kRateHz; ++frame) {
    const double time_s = static_cast<double>(frame) / kRateHz;
    if (time_s >= 105 && time_s < 105.5) continue;  // Half a cycle, which is all of one sign.
    const bool shakes = time_s >= 100 && time_s < 110;
    tracker.learn(frame, kOffset + (shakes ? 5 * std::sin(2 * std::numbers::pi * time_s) : 0));
    if (time_s > 110) worst = std::max(worst, std::abs(tracker.offset() - kOffset));
  }
  EXPECT_LT(worst, 0.005);  // The mean of what is left is off by ten times as much.
}

}  // namespace
}  // namespace plumbline::ingest
