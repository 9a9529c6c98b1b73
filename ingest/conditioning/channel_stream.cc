#include "ingest/conditioning/channel_stream.h"

#include <fmt/format.h>

#include "ingest/conditioning/gap_bridge.h"

namespace plumbline::ingest {
namespace {

constexpr double kLongestBridgeS = 0.3;  // One lost datagram of a Raspberry Shake is 0.25 s.
// A bridge's error in velocity integrates for about a second, so this is 0.1% of a story's height.
// Beyond it the estimators do better without the channel than with invented samples.
constexpr double kLargestBridgeErrorMPerS = 0.003;
constexpr double kWholeRateTolerance = 1e-4;
constexpr double kSameRateTolerance = 1e-3;  // Digitizers that state their measured rate vary it.
constexpr double kJitterNs = 200'000;        // miniSEED 2 rounds times to 0.1 ms.
constexpr double kSlewTimeS = 1;             // To take up an error of the clock.
constexpr double kDriftFaultPpm = 20;        // A crystal that nothing disciplines.
constexpr std::size_t kGapsKept = 16;
constexpr std::size_t kMarksKept = 64;
constexpr TimeNs kMarkSpacingNs = 2 * kSecondNs;
constexpr TimeNs kLongestResendNs = 30LL * 86'400 * kSecondNs;

double nominal_rate(double stated_hz) {
  const double whole = std::round(stated_hz);
  return std::abs(stated_hz - whole) <= kWholeRateTolerance * whole ? whole : stated_hz;
}

// Such a channel drives a model and is not integrated, so a rough bridge beats none.
bool is_alone_on_axis(const ChannelSetup& channel, std::span<const ChannelSetup> building) {
  constexpr double kLeastShare = 0.1;
  return channel.vertical || std::ranges::none_of(building, [&](const ChannelSetup& other) {
           return !other.vertical && !other.apart && other.level != channel.level &&
                  std::abs(std::cos(other.direction_rad - channel.direction_rad)) > kLeastShare;
         });
}

// The sample nearest to `time_ns`, which may lie outside the block.
double position_in(const SampleBlock& block, TimeNs time_ns) {
  const long double span_ns = static_cast<long double>(time_ns) - block.start_ns;
  return std::round(static_cast<double>(span_ns) / kSecondNs * block.sample_rate_hz);
}

std::size_t samples_before(const SampleBlock& block, TimeNs time_ns) {
  return static_cast<std::size_t>(
      std::clamp(position_in(block, time_ns), 0.0, static_cast<double>(block.values.size())));
}

}  // namespace

ChannelStream::ChannelStream(const ChannelSetup& setup, std::span<const ChannelSetup> building,
                             const FrameGrid& grid, HealthLog& log)
    : m_per_s2_per_unit_(setup.m_per_s2_per_unit),
      alone_on_axis_(is_alone_on_axis(setup, building)),
      grid_(grid),
      log_(log),
      resampler_(grid),
      screen_(resampler_, log, setup) {}

bool ChannelStream::leaves_gap(const SampleBlock& block) const {
  return end_ns_ && position_in(block, *end_ns_) < 0;
}

FrameIndex ChannelStream::settled_frame() const {
  if (resampler_.is_open()) return resampler_.next_frame();
  return end_ns_ ? grid_.first_from(*end_ns_) : kBeforeAnyFrame;
}

void ChannelStream::take(const SampleBlock& block, FrameIndex next_frame) {
  std::size_t first = drop_past(block);
  if (first == block.values.size()) return;
  remember(block, first);
  join(block, first);
  end_ns_ = block.end_ns();
  log_.health().last_sample_ns = newest_.time_ns;
  log_.health().sample_rate_hz = nominal_rate(block.sample_rate_hz);

  const TimeNs start_ns = block.time_of(first);
  if (block.flags.clipped) log_.renew(Fault::kClipping, start_ns, "the digitizer flags clipping");
  if (block.flags.doubtful_time) {
    log_.renew(Fault::kDoubtfulTime, start_ns, "the digitizer doubts its clock");
  }
  if (block.flags.calibration) {
    log_.renew(Fault::kCalibration, start_ns, "the digitizer flags a calibration signal");
    log_.drop(Fault::kCalibration, block.values.size() - first);
    return close();
  }
  if (!running_) {
    first = drop_late(block, first, next_frame);
    if (first == block.values.size()) return;
    open(block, first);
  }
  feed(block, first);
  check_rate();
}

// Returns the index of the block's first new sample.
std::size_t ChannelStream::drop_past(const SampleBlock& block) {
  const std::size_t past = end_ns_ ? samples_before(block, *end_ns_) : 0;
  if (past == 0) {
    stepped_back_ = false;
    return 0;
  }
  const double behind_s = to_seconds(*end_ns_) - to_seconds(block.start_ns);
  stepped_back_ = stepped_back_ || contradicts_past(block);
  if (stepped_back_) {
    log_.renew(Fault::kClockStep, block.start_ns,
               fmt::format("the clock stepped back and is {:.6g} s behind", behind_s));
    log_.drop(Fault::kClockStep, past);
    return past;
  }
  std::size_t stragglers = samples_before(block, first_ns_);
  for (const Interval& gap : gaps_) {
    stragglers += samples_before(block, gap.to_ns) - samples_before(block, gap.from_ns);
  }
  if (stragglers > 0) {
    log_.note(Fault::kOutOfOrder, block.start_ns,
              fmt::format("{} samples came {:.3g} s after their turn", stragglers, behind_s));
    log_.drop(Fault::kOutOfOrder, stragglers);
  }
  if (past > stragglers) {
    log_.note(Fault::kOverlap, block.start_ns,
              fmt::format("{} samples came again", past - stragglers));
    log_.drop(Fault::kOverlap, past - stragglers);
  }
  return past;
}

bool ChannelStream::contradicts_past(const SampleBlock& block) const {
  if (block.end_ns() < first_ns_ - kLongestResendNs) return true;
  const auto differs = [&](const Mark& mark) {
    constexpr double kSinglePrecision = 1e-6;  // A sample may have been through a file.
    const double position = position_in(block, mark.time_ns);
    if (position < 0 || position >= static_cast<double>(block.values.size())) return false;
    const double value = block.values[static_cast<std::size_t>(position)];
    return std::abs(value - mark.value) > kSinglePrecision * std::abs(mark.value);
  };
  // A clock that runs slow makes blocks overlap by a sample now and then.
  const bool slight = samples_before(block, *end_ns_) <= 1;
  return !slight && (differs(newest_) || std::ranges::any_of(marks_, differs));
}

void ChannelStream::remember(const SampleBlock& block, std::size_t first) {
  if (!end_ns_) first_ns_ = block.time_of(first);
  newest_ = {block.time_of(block.values.size() - 1), block.values.back()};
  if (!marks_.empty() && newest_.time_ns < next_mark_ns_) return;
  next_mark_ns_ = newest_.time_ns + kMarkSpacingNs;
  if (marks_.size() == kMarksKept) marks_.erase(marks_.begin());
  marks_.push_back(newest_);
}

// Carries the run over to the block, across a short gap if need be, or closes it.
void ChannelStream::join(const SampleBlock& block, std::size_t first) {
  if (std::abs(block.sample_rate_hz - rate_hz_) > kSameRateTolerance * rate_hz_) close();
  if (!leaves_gap(block)) return;
  if (gaps_.size() == kGapsKept) gaps_.erase(gaps_.begin());
  gaps_.push_back({*end_ns_, block.start_ns});

  const double missing = -position_in(block, *end_ns_);
  const double gap_s = missing / block.sample_rate_hz;
  screen_.flush();
  std::optional<GapBridge> bridge;
  if (resampler_.is_open() && gap_s <= kLongestBridgeS && !block.flags.calibration) {
    bridge = bridge_gap(resampler_.recent(), static_cast<std::size_t>(missing),
                        block.values[first] * m_per_s2_per_unit_);
  }
  const bool bridged =
      bridge && (alone_on_axis_ || bridge->sum_deviation / rate_hz_ <= kLargestBridgeErrorMPerS);
  log_.note(
      Fault::kGap, *end_ns_,
      fmt::format("a gap of {:.6g} s {}", gap_s, bridged ? "was bridged" : "took the channel out"));
  if (!bridged) return close();
  for (const double value : bridge->values) {
    screen_.push(time_ns_, value);
    tick();
  }
  log_.health().samples_bridged += bridge->values.size();
}

std::size_t ChannelStream::drop_late(const SampleBlock& block, std::size_t first,
                                     FrameIndex next_frame) {
  if (next_frame == kBeforeAnyFrame) return first;
  const std::size_t late = samples_before(block, grid_.time_of(next_frame));
  if (late <= first) return first;
  log_.drop(Fault::kLate, late - first);
  return late;
}

void ChannelStream::open(const SampleBlock& block, std::size_t first) {
  running_ = true;
  rate_hz_ = nominal_rate(block.sample_rate_hz);
  screen_.set_rate(rate_hz_);
  const double period_ns = kSecondNs / rate_hz_;
  whole_period_ns_ = static_cast<TimeNs>(period_ns);
  period_fraction_ns_ = period_ns - whole_period_ns_;
  time_ns_ = slewed_since_ns_ = block.time_of(first);
  time_fraction_ns_ = slewed_ns_ = 0;
}

void ChannelStream::tick() {
  time_ns_ += whole_period_ns_;
  time_fraction_ns_ += period_fraction_ns_;
  if (std::abs(time_fraction_ns_) < 1) return;
  const auto whole = static_cast<TimeNs>(time_fraction_ns_);
  time_ns_ += whole;
  time_fraction_ns_ -= whole;
}

// Sample times advance at the nominal rate. Where the stamped times part from them by more than
// jitter they are drawn along smoothly, so a drift neither piles up nor makes a sample slip.
void ChannelStream::feed(const SampleBlock& block, std::size_t first) {
  const double creep_ns = kSecondNs / block.sample_rate_hz - kSecondNs / rate_hz_;
  const double gain = 1 / (kSlewTimeS * rate_hz_);
  const double most_ns = 0.1 * whole_period_ns_;  // The resampler needs nearly even samples.
  double error_ns = static_cast<double>(block.time_of(first) - time_ns_);
  const std::span<const double> values = std::span(block.values).subspan(first);
  if (creep_ns == 0 && period_fraction_ns_ == 0 && std::abs(error_ns) <= kJitterNs) {
    screen_.push_even(time_ns_, whole_period_ns_, values, m_per_s2_per_unit_);
    time_ns_ += std::ssize(values) * whole_period_ns_;
    return;
  }
  for (const double value : values) {
    screen_.push(time_ns_, value * m_per_s2_per_unit_);
    error_ns += creep_ns;
    if (std::abs(error_ns) > kJitterNs) {
      const double shift_ns =
          std::clamp(gain * (error_ns - std::copysign(kJitterNs, error_ns)), -most_ns, most_ns);
      error_ns -= shift_ns;
      time_fraction_ns_ += shift_ns;
      slewed_ns_ += shift_ns;
    }
    tick();
  }
}

void ChannelStream::check_rate() {
  constexpr double kBeyondJitterNs = 10e6;
  if (std::abs(slewed_ns_) < std::max<double>(kBeyondJitterNs, whole_period_ns_)) return;
  const double ppm = -1e6 * slewed_ns_ / static_cast<double>(time_ns_ - slewed_since_ns_);
  slewed_ns_ = 0;
  slewed_since_ns_ = time_ns_;
  if (std::abs(ppm) < kDriftFaultPpm) return;
  log_.renew(Fault::kRateDrift, time_ns_,
             fmt::format("samples come {:.0f} parts in a million {} than {:g} Hz", std::abs(ppm),
                         ppm > 0 ? "faster" : "slower", rate_hz_));
}

void ChannelStream::close() {
  screen_.close();
  running_ = false;
}

void ChannelStream::reset() {
  close();
  screen_.reset();
  queue() = {};
  end_ns_.reset();
  gaps_.clear();
  marks_.clear();
  stepped_back_ = false;
}

}  // namespace plumbline::ingest
