#include "ingest/conditioning/sample_screen.h"

#include <fmt/format.h>

#include <numeric>
#include <utility>

namespace plumbline::ingest {
namespace {

constexpr double kClippingShare = 0.98;  // Of full scale: digitizers saturate a little short of it.
constexpr double kStepMemoryS = 1;
constexpr double kCentreMemoryS = 5;
constexpr std::size_t kWidestSpike = 3;
constexpr std::size_t kCalmSamples = 2;  // After a spike; one could be a swing through zero.
constexpr double kCalmShare = 0.2;       // Of the spike's height.
constexpr double kFrozenS = 0.5;         // Longer than a clipped crest, and than any real one.
constexpr std::size_t kFlatTopSamples = 3;
// The crest of a coarsely digitized swing repeats too, but is reached in the smallest of steps.
constexpr double kFlatTopApproachSteps = 12;
// Noise makes three or four equal samples now and then. It makes neither more, nor the same again.
constexpr std::size_t kSureFlatTopSamples = 5;
constexpr TimeNs kFlatTopMemoryNs = 30 * kSecondNs;

// A floor that moves more slowly than this closes no gap to its neighbour.
constexpr double kSlowestHitMPerS = 0.03;
// Until the review with hindsight, a pulse is taken for a blow only where one is likely: the floor
// moves fast, and bounces by no more than twice its speed.
constexpr double kLikelyHitMPerS = 0.2;
constexpr double kLargestBounce = 2;

}  // namespace

SampleScreen::SampleScreen(Resampler& resampler, HealthLog& log, const ChannelSetup& setup)
    : resampler_(resampler),
      log_(log),
      clipping_level_(kClippingShare *
                      setup.full_scale_m_per_s2.value_or(std::numeric_limits<double>::infinity())),
      can_be_hit_(setup.level > 0 && !setup.vertical) {}

void SampleScreen::set_rate(double sample_rate_hz) {
  step_decay_ = std::exp(-1 / (kStepMemoryS * sample_rate_hz));
  period_s_ = 1 / sample_rate_hz;
  peak_decay_ = std::exp(-1 / (kCentreMemoryS * sample_rate_hz));
  centre_gain_ = 1 / (kCentreMemoryS * sample_rate_hz);
  frozen_count_ = std::max(kFlatTopSamples, static_cast<std::size_t>(kFrozenS * sample_rate_hz));
  resampler_.set_rate(sample_rate_hz);
}

void SampleScreen::push_even(TimeNs time_ns, TimeNs period_ns, std::span<const double> values,
                             double scale) {
  std::array<double, 64> plain{};
  while (!values.empty()) {
    const std::size_t most = state_ == State::kPassing ? std::min(values.size(), plain.size()) : 0;
    std::size_t count = 0;
    Seen seen = seen_;  // A copy stays in registers.
    for (; count < most; ++count) {
      const double value = values[count] * scale;
      if (!is_plain(seen, value) || crosses_full_scale(value)) break;
      remember(seen, value);
      plain[count] = value;
    }
    seen_ = seen;
    if (count > 0) {
      resampler_.push_even(time_ns, period_ns, std::span(plain).first(count));
    } else {
      push(time_ns, values[count++] * scale);
    }
    time_ns += static_cast<TimeNs>(count) * period_ns;
    values = values.subspan(count);
  }
}

void SampleScreen::examine(Sample sample) {
  switch (state_) {
    case State::kFrozen:
      if (sample.value == seen_.last) {
        if (++frozen_samples_ == frozen_count_) {
          log_.drop(Fault::kFlatLine, std::exchange(frozen_samples_, 0));
        }
        return;
      }
      log_.drop(Fault::kFlatLine, std::exchange(frozen_samples_, 0));
      [[fallthrough]];
    case State::kClosed:
      if (state_ == State::kFrozen) log_.clear(Fault::kFlatLine);
      // Nothing is known of the motion yet, so nothing counts as a spike at first.
      seen_.largest_step = std::max(seen_.largest_step, 1.0);
      seen_.last = seen_.centre = seen_.highest = seen_.lowest = sample.value;
      seen_.velocity = 0;
      state_ = State::kPassing;
      return pass(sample);
    case State::kSpike:
      held_.push_back(sample);
      return judge_spike();
    case State::kRepeating:
      return judge_repeats(sample);
    case State::kPassing:
      state_ = sample.value == seen_.last ? State::kRepeating : State::kSpike;
      held_.push_back(sample);
  }
}

void SampleScreen::judge_spike() {
  if (held_.size() <= kCalmSamples) return;
  const std::size_t width = held_.size() - kCalmSamples;
  const double height = std::abs(held_.front().value - seen_.last);
  const bool calm = std::all_of(held_.begin() + width, held_.end(), [&](const Sample& sample) {
    return std::abs(sample.value - seen_.last) <= kCalmShare * height;
  });
  if (calm) judge_pulse(width);
  if (calm || width == kWidestSpike) flush();
}

void SampleScreen::judge_pulse(std::size_t width) {
  Pulse pulse = {.time_ns = held_.front().time_ns, .sample_rate_hz = 1 / period_s_};
  const double slope = (held_[width].value - seen_.last) / (width + 1);
  for (std::size_t i = 0; i < width; ++i) {
    pulse.excess_m_per_s2.push_back(held_[i].value - (seen_.last + slope * (i + 1)));
  }
  const std::vector<double>& excess = pulse.excess_m_per_s2;
  const double change_m_per_s = std::abs(std::reduce(excess.begin(), excess.end())) * period_s_;
  // A blow has come through the digitizer's filter, which spreads it over more than one sample.
  pulse.was_kept = can_be_hit_ && width > 1 && seen_.fastest >= kLikelyHitMPerS &&
                   change_m_per_s <= kLargestBounce * seen_.fastest;
  for (std::size_t i = 0; i < width && !pulse.was_kept; ++i) {
    held_[i].value = seen_.last + slope * (i + 1);
  }
  if (can_be_hit_ && seen_.fastest >= kSlowestHitMPerS)
    return log_.note_undecided(std::move(pulse));
  log_.note_decided(pulse);
}

// Clipping is a ceiling: the signal runs into it, and has not been beyond it.
void SampleScreen::judge_flat_top(Sample next) {
  const bool is_high = seen_.last > seen_.centre;
  const double side = is_high ? 1 : -1;
  const bool crest = side * seen_.last_step > 0 && side * seen_.earlier_step > 0 &&
                     side * (next.value - seen_.last) < 0;
  const bool abrupt =
      std::abs(seen_.last_step + seen_.earlier_step) > kFlatTopApproachSteps * seen_.smallest_step;
  if (!crest || !abrupt || seen_.last != (is_high ? seen_.highest : seen_.lowest)) return;
  const std::optional<Sample> earlier = std::exchange(flat_tops_[is_high ? 1 : 0], held_.front());
  const bool recurs =
      earlier && earlier->value == seen_.last && next.time_ns - earlier->time_ns < kFlatTopMemoryNs;
  if (!recurs && held_.size() + 1 < kSureFlatTopSamples) return;
  log_.note(Fault::kClipping, held_.front().time_ns,
            fmt::format("the signal has a flat top at {:.3g} m/s2", seen_.last));
}

void SampleScreen::judge_repeats(Sample sample) {
  if (sample.value != seen_.last) {
    if (held_.size() + 1 >= kFlatTopSamples && !at_full_scale_) judge_flat_top(sample);
    flush();
    return push(sample.time_ns, sample.value);
  }
  held_.push_back(sample);
  if (held_.size() < frozen_count_) return;
  log_.raise(Fault::kFlatLine, held_.front().time_ns,
             fmt::format("the value is stuck at {:.3g} m/s2", seen_.last));
  log_.drop(Fault::kFlatLine, held_.size());
  held_.clear();
  resampler_.close();
  state_ = State::kFrozen;
}

void SampleScreen::cross_full_scale(Sample sample) {
  at_full_scale_ = !at_full_scale_;
  if (!at_full_scale_) return;
  log_.note(Fault::kClipping, sample.time_ns,
            fmt::format("{:.3g} m/s2 is at the sensor's full scale", sample.value));
}

void SampleScreen::flush() {
  if (held_.empty()) return;
  for (const Sample& sample : held_) pass(sample);
  held_.clear();
  state_ = State::kPassing;
}

void SampleScreen::close() {
  flush();
  resampler_.close();
  log_.drop(Fault::kFlatLine, std::exchange(frozen_samples_, 0));
  if (state_ != State::kFrozen) state_ = State::kClosed;
}

void SampleScreen::reset() {
  close();
  seen_.largest_step = seen_.fastest = 0;
  flat_tops_ = {};
  seen_.smallest_step = std::numeric_limits<double>::infinity();
}

}  // namespace plumbline::ingest
