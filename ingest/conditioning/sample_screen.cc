#include "ingest/conditioning/sample_screen.h"

#include <fmt/format.h>

#include <utility>

namespace plumbline::ingest {
namespace {

constexpr double kClippingShare = 0.98;  // Of full scale: digitizers saturate a little short of it.
constexpr double kStepMemoryS = 1;
constexpr double kCentreMemoryS = 5;
constexpr std::size_t kWidestSpike = 3;
constexpr std::size_t kCalmSamples = 2;  // After a spike; one could be a swing through zero.
constexpr double kCalmShare = 0.2;       // Of the spike's height.
constexpr double kAwayFromRestMPerS2 = 0.1;
constexpr double kFrozenS = 0.5;  // Longer than a clipped crest, and than any real one.
constexpr std::size_t kFlatTopSamples = 3;
// The crest of a coarsely digitized swing repeats too, but is reached in the smallest of steps.
constexpr double kFlatTopApproachSteps = 12;

}  // namespace

SampleScreen::SampleScreen(Resampler& resampler, HealthLog& log,
                           std::optional<double> full_scale_m_per_s2)
    : resampler_(resampler),
      log_(log),
      clipping_level_(kClippingShare *
                      full_scale_m_per_s2.value_or(std::numeric_limits<double>::infinity())) {}

void SampleScreen::set_rate(double sample_rate_hz) {
  step_decay_ = std::exp(-1 / (kStepMemoryS * sample_rate_hz));
  centre_gain_ = 1 / (kCentreMemoryS * sample_rate_hz);
  frozen_count_ = std::max(kFlatTopSamples, static_cast<std::size_t>(kFrozenS * sample_rate_hz));
  resampler_.set_rate(sample_rate_hz);
}

void SampleScreen::examine(Sample sample) {
  switch (state_) {
    case State::kFrozen:
      if (sample.value == last_) {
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
      largest_step_ = std::max(largest_step_, 1.0);
      last_ = centre_ = sample.value;
      state_ = State::kPassing;
      return pass(sample);
    case State::kSpike:
      held_.push_back(sample);
      return judge_spike();
    case State::kRepeating:
      return judge_repeats(sample);
    case State::kPassing:
      if (sample.value == last_ && std::abs(last_ - centre_) < kAwayFromRestMPerS2) {
        return pass(sample);
      }
      state_ = sample.value == last_ ? State::kRepeating : State::kSpike;
      held_.push_back(sample);
  }
}

void SampleScreen::judge_spike() {
  if (held_.size() <= kCalmSamples) return;
  const std::size_t width = held_.size() - kCalmSamples;
  const double height = std::abs(held_.front().value - last_);
  const bool calm = std::all_of(held_.begin() + width, held_.end(), [&](const Sample& sample) {
    return std::abs(sample.value - last_) <= kCalmShare * height;
  });
  if (calm) {
    log_.note(Fault::kSpike, held_.front().time_ns,
              fmt::format("a spike of {:.3g} m/s2 was removed", height));
    log_.drop(Fault::kSpike, width);
    const double slope = (held_[width].value - last_) / (width + 1);
    for (std::size_t i = 0; i < width; ++i) held_[i].value = last_ + slope * (i + 1);
  }
  if (calm || width == kWidestSpike) flush();
}

void SampleScreen::judge_repeats(Sample sample) {
  if (sample.value != last_) {
    const double side = std::copysign(1.0, last_ - centre_);
    const bool crest =
        side * last_step_ > 0 && side * earlier_step_ > 0 && side * (sample.value - last_) < 0;
    const bool abrupt =
        std::abs(last_step_ + earlier_step_) > kFlatTopApproachSteps * smallest_step_;
    if (held_.size() + 1 >= kFlatTopSamples && crest && abrupt && !at_full_scale_) {
      log_.note(Fault::kClipping, held_.front().time_ns,
                fmt::format("the signal has a flat top at {:.3g} m/s2", last_));
    }
    flush();
    return push(sample.time_ns, sample.value);
  }
  held_.push_back(sample);
  if (held_.size() < frozen_count_) return;
  log_.raise(Fault::kFlatLine, held_.front().time_ns,
             fmt::format("the value is stuck at {:.3g} m/s2", last_));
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
  largest_step_ = 0;
  smallest_step_ = std::numeric_limits<double>::infinity();
}

}  // namespace plumbline::ingest
