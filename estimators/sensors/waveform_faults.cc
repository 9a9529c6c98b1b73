#include "estimators/sensors/waveform_faults.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>
#include <numeric>
#include <unordered_map>
#include <utility>
#include <vector>

#include "estimators/sensors/waveform_scans.h"

namespace plumbline::estimators {
namespace {

using Values = std::span<const double>;

// Weaker motion can pass no limit, and a coarse digitizer gives it flat stretches of its own.
constexpr double kLeastPeakMPerS2 = 0.05;

constexpr std::size_t kHops = 4;  // Windows overlap, and this many begin within each.

// The median of the last few windows that do not overlap. One or two of them may hold a blow.
double usual_bow_before(Values bows, std::size_t window) {
  constexpr std::size_t kWindows = 7;
  std::vector<double> earlier;
  for (; window >= kHops && earlier.size() < kWindows; window -= kHops) {
    earlier.push_back(std::fmax(bows[window - kHops], 0));
  }
  std::ranges::sort(earlier);
  return earlier[(earlier.size() - 1) / 2];
}

std::optional<SensorFault> find_straight_stretch(Values values, double rate_hz, double peak) {
  // A swing is nearly straight as it passes through zero, but not for two windows on end.
  constexpr double kFall = 30;
  constexpr double kExactFall = 500;
  constexpr double kRestShare = 0.05;  // Of the peak.
  constexpr double kLongestYieldingS = 3;
  constexpr double kLeastBowShare = 0.02;  // Of the peak.
  constexpr double kLongestPatchS = 5;
  for (const double window_s : {0.08, 0.16, 0.32, 0.64, 1.28}) {
    const auto hop = static_cast<std::size_t>(std::lround(window_s * rate_hz / kHops));
    if (hop < 2 || values.size() <= 3 * kHops * hop) continue;
    const std::size_t start = (values.size() - 1) % hop;  // The last window ends with the samples.
    const std::vector<double> bows = window_bows(values.subspan(start), kHops * hop, hop);
    for (std::size_t w = 2 * kHops; w + kHops < bows.size(); ++w) {
      if (!(kFall * bows[w] < bows[w - kHops])) continue;
      const double before = std::min(bows[w - kHops], usual_bow_before(bows, w));
      const auto is_straight = [&](double bow) { return bow < before / kFall; };
      if (!(before > kLeastBowShare * peak) ||
          !std::ranges::all_of(std::span(bows).subspan(w, kHops + 1), is_straight)) {
        continue;
      }
      std::size_t end = w;
      while (end < bows.size() && !(bows[end] > 4 * before / kFall)) ++end;
      const auto time_s = [&](std::size_t hops) { return (start + hops * hop) / rate_hz; };
      const double until_s = time_s(end + kHops);
      const bool lasts = end == bows.size() || until_s - time_s(w) > kLongestPatchS;
      // A floor above a yielding story can keep an even acceleration for a while, but not exactly,
      // and not one of zero.
      const double bow = std::min(bows[w], bows[w + kHops]);
      const bool is_at_rest = std::abs(values[start + (w + kHops) * hop]) < kRestShare * peak &&
                              std::abs(values[start + w * hop]) < kRestShare * peak;
      const bool is_exact = bow < before / kExactFall;
      if (!(is_exact || is_at_rest || until_s - time_s(w) > kLongestYieldingS)) {
        continue;
      }
      return SensorFault{.kind = lasts || !is_exact ? FaultKind::kTornOff : FaultKind::kPatched,
                         .from_s = time_s(w - 1),
                         .until_s = until_s};
    }
  }
  return std::nullopt;
}

// Compares second differences, which an offset that was taken out in between does not change.
std::optional<SensorFault> find_repeat(Values values, double rate_hz, double peak) {
  constexpr double kSameMPerS2 = 1e-7;
  constexpr std::size_t kFewestSamples = 16;
  // Where the copy begins, the signal jumps. A steady tone repeats too, but smoothly.
  constexpr double kJumpRatio = 4;
  constexpr double kLongestReachS = 10;
  const auto bend = [&](std::size_t k) { return values[k] - 2 * values[k - 1] + values[k - 2]; };
  std::unordered_map<std::int64_t, std::size_t> seen;
  for (std::size_t k = 3; k + kFewestSamples < values.size(); ++k) {
    // Only the crests of the stronger swings are looked up, which are few.
    const double size = std::abs(values[k]);
    if (!(size > peak / 8 && size > std::abs(values[k - 1]) && size >= std::abs(values[k + 1]))) {
      continue;
    }
    const std::size_t earlier = std::exchange(seen[std::llround(bend(k) / kSameMPerS2)], k);
    const std::size_t apart = k - earlier;
    if (earlier == 0 || static_cast<double>(apart) > kLongestReachS * rate_hz) continue;
    const auto repeats = [&](std::size_t at) {
      return std::abs(bend(at) - bend(at - apart)) < kSameMPerS2;
    };
    std::size_t first = k, end = k;
    while (first > apart + 2 && repeats(first - 1)) --first;
    while (end < values.size() && repeats(end)) ++end;
    double usual = 0;
    for (std::size_t at = first; at < end; ++at) usual += std::abs(bend(at)) / (end - first);
    if (end - first >= kFewestSamples && first > apart + 2 &&
        std::abs(bend(first - 1)) > kJumpRatio * usual) {
      return SensorFault{.kind = FaultKind::kPatched,
                         .from_s = (first - 2) / rate_hz,
                         .until_s = (end + 2) / rate_hz};
    }
    k = std::max(k, end - 1);
  }
  return std::nullopt;
}

// How many samples from `crest` on, either way, stay above a height.
std::size_t width_above(Values values, std::size_t crest, double sign, double height) {
  std::size_t first = crest, end = crest;
  while (first > 0 && sign * values[first - 1] >= height) --first;
  while (end < values.size() && sign * values[end] >= height) ++end;
  return end - first;
}

// A round crest is a sixth as wide at 0.5% below its top as at 18% below. A cut one is far wider.
std::optional<SensorFault> find_flat_crests(Values values, double rate_hz, Extremes extremes) {
  constexpr double kTopShare = 0.995;
  constexpr double kShoulderShare = 0.82;
  constexpr double kFlatWidthShare = 0.36;
  constexpr std::size_t kFewestSamples = 3;
  // On both sides together. One crest may be flat by chance, where two modes cancel.
  constexpr int kFewestCrests = 2;
  int crests = 0;
  std::size_t first = values.size();
  for (const double sign : {-1.0, 1.0}) {
    const double top = std::max(kLeastPeakMPerS2, sign < 0 ? -extremes.least : extremes.most);
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (!(sign * values[k] >= kTopShare * top)) continue;
      const std::size_t width = width_above(values, k, sign, kTopShare * top);
      if (width >= kFewestSamples &&
          width - 1 >= kFlatWidthShare * width_above(values, k, sign, kShoulderShare * top)) {
        ++crests;
        first = std::min(first, k);
      }
      k += width;
    }
  }
  if (crests < kFewestCrests) return std::nullopt;
  return SensorFault{.kind = FaultKind::kClipped, .from_s = first / rate_hz};
}

// Under a Hann window, which cancels a sway that is two periods or more to the window.
double tapered_mean(Values values) {
  double sum = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    sum += values[k] * (1 - std::cos(2 * std::numbers::pi * (k + 0.5) / values.size()));
  }
  return sum / static_cast<double>(values.size());
}

}  // namespace

std::optional<SensorFault> find_waveform_fault(Values acceleration, double sample_rate_hz) {
  const Extremes extremes = extremes_of(acceleration);
  const double peak = std::max(-extremes.least, extremes.most);
  if (peak < kLeastPeakMPerS2) return std::nullopt;
  if (auto found = find_flat_crests(acceleration, sample_rate_hz, extremes)) return found;
  if (auto found = find_straight_stretch(acceleration, sample_rate_hz, peak)) return found;
  return find_repeat(acceleration, sample_rate_hz, peak);
}

RestShift rest_shift(Values acceleration, double period_s, double sample_rate_hz) {
  const std::size_t count = acceleration.size();
  const auto samples_in = [&](double seconds) {
    return std::min(count, static_cast<std::size_t>(seconds * sample_rate_hz));
  };
  // The mean over the first or last seconds that changes least when fewer of them are taken.
  const auto level_at = [&](bool is_end, std::initializer_list<double> lengths_s) {
    RestShift best{.doubt_m_per_s2 = std::numeric_limits<double>::infinity()};
    const auto mean_of = [&](double seconds) {
      const std::size_t length = samples_in(seconds);
      return tapered_mean(is_end ? acceleration.last(length) : acceleration.first(length));
    };
    for (const double seconds : lengths_s) {
      const double mean = mean_of(seconds);
      const double doubt = std::max(std::abs(mean_of(0.75 * seconds) - mean),
                                    std::abs(mean_of(0.5 * seconds) - mean));
      if (doubt < best.doubt_m_per_s2) best = {mean, doubt};
    }
    return best;
  };
  const RestShift start = level_at(false, {2, 5, 10});
  const RestShift end = level_at(true, {std::max(4 * period_s, 4.0), 8 * period_s});
  const double before = start.m_per_s2;
  RestShift shift{end.m_per_s2 - before, start.doubt_m_per_s2 + end.doubt_m_per_s2};
  // The velocity that the shift has added by the end tells how long it has acted.
  const double added = std::reduce(acceleration.begin(), acceleration.end()) - before * count;
  shift.at_s = std::clamp<double>(count - added / shift.m_per_s2, 0, count) / sample_rate_hz;
  return shift;
}

}  // namespace plumbline::estimators
