#include "estimators/signal/live_displacement.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/signal/live_displacement.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Block = LiveDisplacements::Block;
using Tag = hn::CappedTag<double, LiveDisplacements::kBlockSignals>;
using Vector = hn::Vec<Tag>;

// What each stage gains over the one above it, as a share of the envelope.
constexpr std::array<double, LiveDisplacements::kStages> kStageWorth = {1, 0.3, 0.1};
// A tilt or a glitch is not white noise. Whatever the weights say, the low corners may change the
// result by no more than this many envelopes.
constexpr double kLargestCorrection = 1.5;
constexpr double kNegligibleM = 1e-30;  // Keeps a ratio defined, and all of it normal.

HWY_INLINE Vector all(double value) {
  return hn::Set(Tag(), value);
}

// A vector's worth of a block's signals.
struct Signals {
  HWY_INLINE Vector get(const Block::Values& values) const {
    return hn::Load(Tag(), &values[first]);
  }
  HWY_INLINE Vector set(Block::Values& values, Vector value) const {
    hn::Store(value, Tag(), &values[first]);
    return value;
  }

  // As Biquad::push.
  HWY_INLINE Vector filter(const Biquad& section, Block::Section& state, Vector input) const {
    const Vector output = hn::MulAdd(all(section.b0), input, get(state[0]) + all(kAboveSubnormal));
    set(state[0],
        hn::NegMulAdd(all(section.a1), output, hn::MulAdd(all(section.b1), input, get(state[1]))));
    set(state[1], hn::NegMulAdd(all(section.a2), output, all(section.b2) * input));
    return output;
  }

  // As DisplacementFilter::push.
  HWY_INLINE Vector integrate(std::size_t stage) const {
    const DisplacementFilter& own = design.stages[stage].filter;
    const Vector passed = filter(own.high_pass, block.high_pass[stage], get(block.input));
    return hn::NegMulAdd(all(own.trapezoid_error_s2), passed,
                         filter(own.integrator, block.integrator[stage], passed));
  }

  HWY_INLINE Vector displacement_m() const {
    const Vector rough = integrate(0);
    const Vector envelope_m =
        set(block.envelope_m,
            hn::Max(hn::Abs(rough), get(block.envelope_m) * all(design.envelope_decay)));
    Vector above = rough;
    Vector trust = all(1);
    Vector correction = all(0);
#pragma GCC unroll 2
    for (std::size_t i = 1; i < design.stages.size(); ++i) {
      const LiveDisplacements::Stage& stage = design.stages[i];
      const Vector value = integrate(i);
      const Vector swing_m =
          set(block.swing_m[i],
              hn::MulAdd(get(block.swing_m[i]), all(stage.swing_decay), all(kNegligibleM)));
      const Vector worth = hn::MulAdd(all(kStageWorth[i]), envelope_m, all(kNegligibleM));
      const Vector error = hn::MulAdd(get(block.noise), all(stage.noise_gain_s2), swing_m);
      trust = trust * (worth * worth / hn::MulAdd(error, error, worth * worth));
      correction = hn::MulAdd(trust, value - above, correction);
      above = value;
    }
    const Vector limit = all(kLargestCorrection) * envelope_m;
    return rough + hn::Max(hn::Neg(limit), hn::Min(limit, correction));
  }

  const LiveDisplacements::Design& design;
  Block& block;
  std::size_t first;
};

}  // namespace

void integrate_blocks(const LiveDisplacements::Design& design, std::span<Block> blocks,
                      double* displacement_m) {
  for (Block& block : blocks) {
    for (std::size_t first = 0; first < block.input.size(); first += hn::Lanes(Tag())) {
      hn::StoreU(Signals{design, block, first}.displacement_m(), Tag(), displacement_m);
      displacement_m += hn::Lanes(Tag());
    }
  }
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {
namespace {

constexpr double kCornerStep = 3;
constexpr double kEnvelopeMemoryPeriods = 3;
// The noise floor is the quietest second's, and may rise by this factor each second.
constexpr double kNoiseRise = 1.01;
// The fade leaves little of the velocity error that an abrupt start would, even if the building is
// slower than on file.
constexpr double kFadePeriods = 2;
constexpr double kDoubtAfterFade = 0.25;

LiveDisplacements::Design design_for(double first_mode_hz, double sample_rate_hz) {
  const auto stage = [&](double divisor) -> LiveDisplacements::Stage {
    const double corner_hz = highest_corner_hz(first_mode_hz) / divisor;
    // The filter's impulse response peaks at 0.4 / corner, and decays at half the corner.
    return {DisplacementFilter(corner_hz, sample_rate_hz),
            displacement_noise_gain_s2(corner_hz, sample_rate_hz), 0.4 * first_mode_hz / corner_hz,
            std::exp(-std::numbers::pi * corner_hz / sample_rate_hz)};
  };
  return {{stage(1), stage(kCornerStep), stage(kCornerStep * kCornerStep)},
          std::exp(-first_mode_hz / (kEnvelopeMemoryPeriods * sample_rate_hz))};
}

}  // namespace

HWY_EXPORT(integrate_blocks);

double highest_corner_hz(double first_mode_hz) {
  // A stiff building also follows the ground statically, and that motion reaches down to 1 Hz.
  constexpr double kCeilingHz = 0.4;
  return std::min(first_mode_hz / 3, kCeilingHz);
}

LiveDisplacements::LiveDisplacements(std::size_t signals, double first_mode_hz,
                                     double sample_rate_hz)
    : signals_(signals),
      design_(design_for(first_mode_hz, sample_rate_hz)),
      fade_samples_(static_cast<int>(std::ceil(kFadePeriods * sample_rate_hz / first_mode_hz))),
      noise_window_(static_cast<int>(std::max(sample_rate_hz, 20.0))),
      blocks_((signals + kBlockSignals - 1) / kBlockSignals),
      displacement_m_(blocks_.size() * kBlockSignals) {}

void LiveDisplacements::end_noise_window() {
  window_count_ = 0;
  for (Block& block : blocks_) {
    for (std::size_t i = 0; i < kBlockSignals; ++i) {
      const double latest = std::sqrt(std::exchange(block.window_sum[i], 0) / (2 * noise_window_));
      block.noise[i] = block.noise[i] > 0 ? std::min(latest, block.noise[i] * kNoiseRise) : latest;
    }
  }
}

// The building may already be moving, at a velocity that we cannot know. Once the shaking dwarfs
// that of the first half period, that velocity no longer matters and the fade gives way.
void LiveDisplacements::fade_in() {
  constexpr double kDwarfs = 3;
  const double progress = std::min(static_cast<double>(++age_) / fade_samples_, 1.0);
  const double withheld = (1 + std::cos(std::numbers::pi * progress)) / 2;
  for (std::size_t signal = 0; signal < signals_; ++signal) {
    Block& block = blocks_[signal / kBlockSignals];
    const std::size_t i = signal % kBlockSignals;
    const double largest = block.largest[i] = std::max(block.largest[i], std::abs(block.input[i]));
    if (progress <= 0.5 / kFadePeriods) block.largest_at_start[i] = largest;
    if (largest == 0) continue;
    const double need = std::min(kDwarfs * block.largest_at_start[i] / largest, 1.0);
    doubt(signal, need * kDoubtAfterFade);
    block.input[i] *= 1 - need * withheld;
  }
}

std::span<const double> LiveDisplacements::push(std::span<const double> acceleration) {
  for (std::size_t signal = 0; signal < signals_; ++signal) {
    Block& block = blocks_[signal / kBlockSignals];
    const std::size_t i = signal % kBlockSignals;
    const double value = acceleration[signal];
    const double step = value - block.previous[i];
    block.window_sum[i] += step * step;
    block.input[i] = block.previous[i] = value;
  }
  if (++window_count_ == noise_window_) end_noise_window();
  if (age_ < 2 * fade_samples_) fade_in();
  HWY_DYNAMIC_DISPATCH(integrate_blocks)(design_, blocks_, displacement_m_.data());
  return std::span(displacement_m_).first(signals_);
}

void LiveDisplacements::inherit(std::size_t signal, const LiveDisplacements& other,
                                std::size_t from, double weight) {
  Block& own = blocks_[signal / kBlockSignals];
  const Block& old = other.blocks_[from / kBlockSignals];
  const std::size_t i = signal % kBlockSignals;
  const std::size_t j = from % kBlockSignals;
  for (std::size_t stage = 0; stage < kStages; ++stage) {
    for (const std::size_t delay : {0, 1}) {
      own.high_pass[stage][delay][i] += weight * old.high_pass[stage][delay][j];
      own.integrator[stage][delay][i] += weight * old.integrator[stage][delay][j];
    }
    own.swing_m[stage][i] += std::abs(weight) * old.swing_m[stage][j];
  }
  // Sensors that come and go again and again must not inflate it, as a sum of magnitudes would.
  own.envelope_m[i] =
      std::max(own.envelope_m[i], std::min(std::abs(weight), 1.0) * old.envelope_m[j]);
  own.previous[i] += weight * old.previous[j];
  own.noise[i] = std::max(own.noise[i], old.noise[j]);
  own.largest[i] = old.largest[j];
  own.largest_at_start[i] = old.largest_at_start[j];
  age_ = other.age_;
}

void LiveDisplacements::doubt(std::size_t signal, double share) {
  Block& block = blocks_[signal / kBlockSignals];
  const std::size_t i = signal % kBlockSignals;
  for (std::size_t stage = 0; stage < kStages; ++stage) {
    double& swing_m = block.swing_m[stage][i];
    swing_m = std::max(swing_m, share * design_.stages[stage].swing_gain * block.envelope_m[i]);
  }
}

double corner_for_record(std::span<const double> acceleration, double first_mode_hz,
                         double sample_rate_hz) {
  constexpr double kNoiseShareOfPeak = 0.015;
  // Below this, tilt and hysteresis in the sensor matter more than its white noise.
  constexpr double kLowestShare = 0.2;
  const double highest_hz = highest_corner_hz(first_mode_hz);
  const double peak_m =
      peak_magnitude(displacement_by_butterworth(acceleration, highest_hz, sample_rate_hz));
  const double noise_m = noise_floor(acceleration, sample_rate_hz) *
                         displacement_noise_gain_s2(highest_hz, sample_rate_hz);
  if (!(peak_m > 0)) return highest_hz;
  // Noise grows as the corner to the power -3/2.
  const double share = std::pow(noise_m / (kNoiseShareOfPeak * peak_m), 2.0 / 3);
  return highest_hz * std::clamp(share, kLowestShare, 1.0);
}

}  // namespace plumbline::estimators
#endif
