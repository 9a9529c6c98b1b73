#include "ingest/conditioning/disturbance.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace plumbline::ingest {
namespace {

constexpr double kStillS = 0.5;     // How long it must have stopped.
constexpr double kUsualOnsetS = 1;  // What an earthquake is held for, at most, unless it is odd.
constexpr double kRiseS = 0.3;
constexpr double kCellS = 0.1;
constexpr double kStillNoises = 1.5;
constexpr double kStillShare = 0.002;  // Of the peak. A building at 5% damping needs 20 cycles.
constexpr double kClearNoises = 20;
constexpr double kSmallestKnockMPerS2 = 0.1;
constexpr double kSteadyShare = 0.1;
constexpr double kSpikeS = 0.025;
constexpr double kPulseS = 0.2;

using Values = std::span<const double>;

double mean_of(Values values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double deviation_of(Values values) {
  const double mean = mean_of(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::sqrt(squares / static_cast<double>(values.size()));
}

double peak_of(Values values) {
  return std::abs(std::ranges::max(values, {}, [](double value) { return std::abs(value); }));
}

Onset passing_kind(Values departures, double rate_hz, double peak) {
  const auto seconds_above = [&](double share) {
    const auto high = [&](double value) { return std::abs(value) > share * peak; };
    return static_cast<double>(std::ranges::count_if(departures, high)) / rate_hz;
  };
  if (seconds_above(0.8) >= kPulseS) return Onset::kPulse;
  return seconds_above(0.3) <= kSpikeS ? Onset::kSpike : Onset::kKnock;
}

// Whether a third of the time so far was level, as between the edges of a pulse or after a knock.
bool often_level(Values departures, std::size_t cell, double limit) {
  std::size_t level = 0;
  for (std::size_t first = 0; first + cell <= departures.size(); first += cell) {
    level += deviation_of(departures.subspan(first, cell)) <= limit;
  }
  return 3 * level * cell >= departures.size();
}

}  // namespace

OnsetFinding classify_onset(Values departures, double rate_hz, const RestLevel& rest) {
  const auto frames = [&](double seconds) {
    return std::max<std::size_t>(2, std::lround(seconds * rate_hz));
  };
  const std::size_t still_frames = frames(kStillS);
  if (departures.size() <= still_frames) return {};
  const bool overdue = departures.size() >= frames(kLongestOnsetS);
  const double peak = peak_of(departures);
  const Values tail = departures.last(still_frames);
  const double level = mean_of(tail);
  const bool still = deviation_of(tail) <= kStillNoises * rest.noise_m_per_s2 + kStillShare * peak;
  const bool clear = peak >= std::max(kSmallestKnockMPerS2, kClearNoises * rest.noise_m_per_s2);
  const bool returned = std::abs(level) <= 3 * rest.smoothed_noise_m_per_s2 + kStillShare * peak;
  if (still && returned) {
    return {clear ? passing_kind(departures, rate_hz, peak) : Onset::kMotion};
  }
  if (departures.size() < 2 * still_frames) return {};

  if (still) {
    const auto near_level = [&](Values part) {
      return std::abs(mean_of(part) - level) <=
             kSteadyShare * std::abs(level) + 2 * rest.smoothed_noise_m_per_s2;
    };
    // A small step could be the crest of a slow swing, so it must hold from first to last.
    const bool steady =
        clear
            ? near_level(departures.last(2 * still_frames).first(still_frames).last(frames(kRiseS)))
            : overdue && near_level(departures.subspan(frames(kCellS), still_frames)) &&
                  near_level(departures.subspan(departures.size() / 2).first(still_frames / 2));
    if (steady) return {Onset::kStep, level};
  }
  if (overdue) return {Onset::kMotion};
  if (departures.size() < frames(kUsualOnsetS)) return {};
  constexpr double kLevelShare = 0.03;
  const bool abrupt = 2 * peak_of(departures.first(frames(kRiseS))) >= peak;
  const double level_limit = kStillNoises * rest.noise_m_per_s2 + kLevelShare * peak;
  const bool dying = peak_of(departures.last(frames(2 * kCellS))) <= 2 * level_limit;
  if (abrupt && (dying || often_level(departures, frames(kCellS), level_limit))) return {};
  return {Onset::kMotion};
}

}  // namespace plumbline::ingest
