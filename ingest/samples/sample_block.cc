#include "ingest/samples/sample_block.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

namespace plumbline::ingest {
namespace {

// The index of the first sample at or after `time`.
std::size_t first_from(const SampleBlock& block, TimeNs time) {
  if (time <= block.start_ns) return 0;
  if (time >= block.end_ns()) return block.values.size();
  auto index = static_cast<std::size_t>(to_seconds(time - block.start_ns) * block.sample_rate_hz);
  while (block.time_of(index) < time) ++index;
  return index;
}

}  // namespace

SampleBlock slice(const SampleBlock& block, TimeNs from_ns, TimeNs to_ns) {
  const std::size_t first = first_from(block, from_ns);
  const std::size_t last = std::max(first, first_from(block, to_ns));
  return {block.channel,
          block.time_of(first),
          block.sample_rate_hz,
          {block.values.begin() + first, block.values.begin() + last},
          block.flags};
}

void validate(const SampleBlock& block) {
  constexpr double kLowestRateHz = 5;  // Below it a building's first mode is aliased.
  constexpr double kHighestRateHz = 10'000;
  constexpr double kLargestValue = 1e15;                      // Far beyond 32-bit counts.
  constexpr TimeNs kEarliestNs = -2'208'988'800 * kSecondNs;  // The year 1900.
  constexpr TimeNs kLatestNs = 7'258'118'400 * kSecondNs;     // The year 2200.
  const auto fail = [&](const std::string& cause) {
    throw std::invalid_argument(fmt::format("channel \"{}\": {}", block.channel, cause));
  };
  if (block.values.empty()) fail("the block has no samples");
  if (std::isnan(block.sample_rate_hz) || block.sample_rate_hz < kLowestRateHz ||
      block.sample_rate_hz > kHighestRateHz) {
    fail(fmt::format("the sample rate is {} Hz, but must be from {} to {} Hz", block.sample_rate_hz,
                     kLowestRateHz, kHighestRateHz));
  }
  if (block.start_ns < kEarliestNs || block.start_ns > kLatestNs) {
    fail("the start time is outside the years 1900 to 2200");
  }
  const auto bad = std::ranges::find_if_not(
      block.values, [](double value) { return std::abs(value) <= kLargestValue; });
  if (bad != block.values.end()) {
    fail(fmt::format("sample {} is {}; leave a gap where there is no measurement",
                     bad - block.values.begin() + 1,
                     std::isnan(*bad) ? "NaN" : fmt::format("{}", *bad)));
  }
}

}  // namespace plumbline::ingest
