#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "ingest/conditioning/conditioner.h"
#include "ingest/conditioning/health_log.h"
#include "ingest/conditioning/resampler.h"

namespace plumbline::ingest {

// Finds the faults that show only in the samples as the digitizer took them, and passes the rest
// to the resampler: spikes are mended, blows are kept, clipping is noted, and a value that freezes
// away from rest ends the run. Only a suspect sample is held back.
class SampleScreen {
 public:
  SampleScreen(Resampler& resampler, HealthLog& log, const ChannelSetup& setup);

  // Between runs only.
  void set_rate(double sample_rate_hz);

  void push(TimeNs time_ns, double value) {
    if (state_ == State::kPassing && is_plain(seen_, value)) {
      pass({time_ns, value});
    } else {
      examine({time_ns, value});
    }
  }
  // The same for `scale` times each of some values that are exactly `period_ns` apart, in less
  // time.
  void push_even(TimeNs time_ns, TimeNs period_ns, std::span<const double> values, double scale);

  // Passes on what is held.
  void flush();
  // The next sample does not follow on from the last.
  void close();
  // The stream starts anew.
  void reset();

 private:
  // A spike is this many times the largest step of the last second or so. Recorded earthquakes,
  // the failure of columns included, build up over several samples and so never come near it.
  static constexpr double kSpikeRatio = 8;
  static constexpr double kSmallestSpikeMPerS2 = 0.2;
  static constexpr double kAwayFromRestMPerS2 = 0.1;

  enum class State { kClosed, kPassing, kSpike, kRepeating, kFrozen };
  struct Sample {
    TimeNs time_ns;
    double value;
  };

  // What is remembered of the samples that have passed.
  struct Seen {
    double last = 0;
    double last_step = 0;
    double earlier_step = 0;
    double largest_step = 0;
    double smallest_step = std::numeric_limits<double>::infinity();  // The resolution.
    double centre = 0;
    // The floor's velocity, roughly, and the peaks of the last few seconds.
    double velocity = 0;
    double fastest = 0;
    double highest = 0;
    double lowest = 0;
  };

  // Neither a jump, nor a repeat away from rest.
  static bool is_plain(const Seen& seen, double value) {
    const double step = std::abs(value - seen.last);
    if (step == 0) return std::abs(value - seen.centre) < kAwayFromRestMPerS2;
    return step <= std::max(kSmallestSpikeMPerS2, kSpikeRatio * seen.largest_step);
  }

  // Each sum takes its own earlier value last, since the next sample has to wait for it.
  void remember(Seen& seen, double value) const {
    constexpr double kNegligibleMPerS2 = 1e-30;  // Keeps the decay out of slow subnormal numbers.
    const double step = value - seen.last;
    seen.earlier_step = seen.last_step;
    seen.last_step = step;
    seen.last = value;
    seen.largest_step =
        std::max(std::abs(step) + kNegligibleMPerS2, seen.largest_step * step_decay_);
    if (step != 0) seen.smallest_step = std::min(seen.smallest_step, std::abs(step));
    seen.centre += centre_gain_ * (value + kNegligibleMPerS2 - seen.centre);
    seen.velocity =
        step_decay_ * seen.velocity + (period_s_ * (value - seen.centre) + kNegligibleMPerS2);
    seen.fastest = std::max(std::abs(seen.velocity), seen.fastest * peak_decay_);
    const double pull = centre_gain_ * seen.centre;
    seen.highest = std::max(value, (1 - centre_gain_) * seen.highest + pull);
    seen.lowest = std::min(value, (1 - centre_gain_) * seen.lowest + pull);
  }

  bool crosses_full_scale(double value) const {
    return (std::abs(value) >= clipping_level_) != at_full_scale_;
  }

  void pass(Sample sample) {
    remember(seen_, sample.value);
    if (crosses_full_scale(sample.value)) cross_full_scale(sample);
    resampler_.push(sample.time_ns, sample.value);
  }

  void examine(Sample sample);
  void judge_spike();
  void judge_pulse(std::size_t width);
  void judge_repeats(Sample sample);
  void judge_flat_top(Sample next);
  void cross_full_scale(Sample sample);

  Resampler& resampler_;
  HealthLog& log_;
  double clipping_level_;
  bool can_be_hit_;  // It is horizontal, and above the ground.
  double period_s_ = 0;
  double peak_decay_ = 0;
  double step_decay_ = 0;
  double centre_gain_ = 0;
  std::size_t frozen_count_ = 0;

  State state_ = State::kClosed;
  std::vector<Sample> held_;
  Seen seen_;
  // The latest short flat top, at the bottom of a swing and at its top.
  std::array<std::optional<Sample>, 2> flat_tops_;
  bool at_full_scale_ = false;
  std::uint64_t frozen_samples_ = 0;  // Not yet in the log.
};

}  // namespace plumbline::ingest
