#include "estimators/drift/sudden_silence.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace plumbline::estimators {
namespace {

constexpr double kBlockS = 0.1;
// Within half a second, and for two seconds or a period, the swing falls to a thirtieth. A sway of
// 10 Hz would need over 10% damping for that, and a slower one more.
constexpr std::size_t kFallingBlocks = 5;
constexpr double kShortestSilenceS = 2;
constexpr double kFall = 30;
constexpr double kLeastSwingMPerS2 = 0.3;  // From trough to crest.

struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(const Extent& other) {
    low = std::fmin(low, other.low);
    high = std::fmax(high, other.high);
  }
  double swing() const { return std::max(0.0, high - low); }
};

Extent extent_of(std::span<const Extent> blocks) {
  Extent whole;
  for (const Extent& block : blocks) whole.include(block);
  return whole;
}

void mark_silences(std::vector<double>& series, std::size_t block_size, std::size_t silent_blocks) {
  std::vector<Extent> extents((series.size() + block_size - 1) / block_size);
  for (std::size_t k = 0; k < series.size(); ++k)
    extents[k / block_size].include({series[k], series[k]});
  const std::span<const Extent> blocks = extents;
  for (std::size_t first = kFallingBlocks; first + silent_blocks <= blocks.size(); ++first) {
    const double before = extent_of(blocks.subspan(first - kFallingBlocks, kFallingBlocks)).swing();
    if (before < kLeastSwingMPerS2 ||
        extent_of(blocks.subspan(first, silent_blocks)).swing() > before / kFall) {
      continue;
    }
    std::size_t last = first + silent_blocks;
    const auto still = [&](std::size_t block) {
      return extent_of(blocks.subspan(block + 1 - silent_blocks, silent_blocks)).swing() <=
             2 * before / kFall;
    };
    while (last < blocks.size() && still(last)) ++last;
    // It died somewhere in the block before.
    std::fill(series.begin() + (first - 1) * block_size,
              series.begin() + std::min(series.size(), last * block_size), std::nan(""));
    first = last + kFallingBlocks;
  }
}

}  // namespace

AxisRecord with_sudden_silences_out(const AxisSetup& setup, AxisRecord record) {
  const std::size_t block_size = std::max(1L, std::lround(kBlockS * setup.options.sample_rate_hz));
  const std::size_t silent_blocks =
      std::lround(std::max(kShortestSilenceS, setup.building.period_s()) / kBlockS);
  for (std::size_t i = 0; i < record.size(); ++i) {
    if (setup.levels[i] > 0) mark_silences(record[i], block_size, silent_blocks);
  }
  return record;
}

}  // namespace plumbline::estimators
