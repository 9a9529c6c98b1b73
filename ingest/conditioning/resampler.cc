#include "ingest/conditioning/resampler.h"

#include <array>
#include <numbers>

namespace plumbline::ingest {
namespace {

constexpr int kHalfWidth = 8;      // In periods of the slower rate.
constexpr double kKaiserBeta = 7;  // About 70 dB, with a transition 0.28 of the slower rate wide.
// As shares of the slower rate. Going down, what would alias must be gone. Going up, the kernel
// must pass through the samples.
constexpr double kDecimatingCutoff = 0.4;
constexpr double kInterpolatingCutoff = 0.5;
constexpr int kTableSteps = 512;  // For each period; a straight line between errs by 2e-6.
constexpr std::size_t kRecentSamples = 192;  // Enough to learn from when bridging a gap.
constexpr std::size_t kLanes = 4;            // Independent sums, which the processor overlaps.

using KernelTable = std::array<double, kHalfWidth * kTableSteps + 1>;

KernelTable tabulate(double cutoff) {
  KernelTable table{};
  for (std::size_t i = 0; i + 1 < table.size(); ++i) {
    const double position = static_cast<double>(i) / kTableSteps;
    const double phase = 2 * std::numbers::pi * cutoff * position;
    const double edge = position / kHalfWidth;
    table[i] = (i == 0 ? 1 : std::sin(phase) / phase) *
               std::cyl_bessel_i(0.0, kKaiserBeta * std::sqrt(1 - edge * edge));
  }
  return table;
}

const KernelTable& kernel(bool decimating) {
  static const KernelTable down = tabulate(kDecimatingCutoff);
  static const KernelTable up = tabulate(kInterpolatingCutoff);
  return decimating ? down : up;
}

}  // namespace

void Resampler::set_rate(double sample_rate_hz) {
  constexpr double kSameRate = 1e-3;
  const double ratio = sample_rate_hz / grid_.rate_hz();
  period_ns_ = kSecondNs / sample_rate_hz;
  same_rate_ = ratio == 1;
  decimating_ = ratio > 1 + kSameRate;
  half_width_ = kHalfWidth * (decimating_ ? ratio : 1);
  look_ahead_ns_ = std::llround((half_width_ - 1) * period_ns_) - FrameGrid::kToleranceNs;
  kept_ = std::max(kRecentSamples, static_cast<std::size_t>(2 * half_width_) + 2 * kLanes);
  history_.resize(2 * kept_);
  weighed_for_ns_ = spare_for_ns_ = -1;
}

void Resampler::open(TimeNs time_ns, double value) {
  open_ = true;
  std::fill_n(history_.begin(), kept_, value);
  size_ = kept_;
  count_ = 0;
  next_frame_ = grid_.first_from(time_ns);
  next_ns_ = grid_.time_of(next_frame_);
}

// The samples go into the history first. The filter's vector loads would stall on a value that had
// only just been stored.
[[gnu::flatten]] void Resampler::push_even(TimeNs time_ns, TimeNs period_ns,
                                           std::span<const double> values) {
  if (!open_ && !values.empty()) open(time_ns, values.front());
  while (!values.empty()) {
    if (size_ == history_.size()) rewind();
    const std::size_t count = std::min(values.size(), history_.size() - size_);
    std::copy_n(values.begin(), count, &history_[size_]);
    values = values.subspan(count);
    count_ += count;
    for (std::size_t i = 0; i < count; ++i, time_ns += period_ns) {
      ++size_;
      newest_ns_ = time_ns;
      emit_due();
    }
  }
}

void Resampler::close() {
  if (!open_) return;
  open_ = false;
  const TimeNs period_ns = std::llround(period_ns_);
  const TimeNs end_ns = newest_ns_ + period_ns - FrameGrid::kToleranceNs;
  while (next_ns_ < end_ns) {
    if (newest_ns_ - next_ns_ >= look_ahead_ns_) {
      emit(interpolate());
    } else {
      append(newest_ns_ + period_ns, history_[size_ - 1]);
    }
  }
}

std::span<const double> Resampler::recent() const {
  return std::span(history_).first(size_).last(std::min(count_, kRecentSamples));
}

void Resampler::rewind() {
  std::copy(history_.end() - kept_, history_.end(), history_.begin());
  size_ = kept_;
}

[[gnu::noinline]] void Resampler::weigh(TimeNs behind_ns) {
  std::swap(weights_, spare_weights_);
  std::swap(weighed_for_ns_, spare_for_ns_);
  if (weighed_for_ns_ == behind_ns) return;
  weighed_for_ns_ = behind_ns;
  const KernelTable& table = kernel(decimating_);
  const double behind = behind_ns / period_ns_;
  const auto reach = static_cast<std::size_t>(std::ceil(behind + half_width_));
  weights_.resize(std::min((reach + kLanes - 1) / kLanes, kept_ / kLanes) * kLanes);
  const double steps_a_sample = kHalfWidth * kTableSteps / half_width_;
  double position = (behind + 1 - static_cast<double>(weights_.size())) * steps_a_sample;
  double sum = 0;
  for (double& weight : weights_) {
    const double distance = std::abs(position);
    const int step = static_cast<int>(distance);
    weight = step >= kHalfWidth * kTableSteps
                 ? 0
                 : table[step] + (distance - step) * (table[step + 1] - table[step]);
    sum += weight;
    position += steps_a_sample;
  }
  const double scale = 1 / sum;
  for (double& weight : weights_) weight *= scale;
}

double Resampler::interpolate() {
  // At a whole ratio of rates the weights never change.
  if (newest_ns_ - next_ns_ != weighed_for_ns_) weigh(newest_ns_ - next_ns_);
  const double* samples = history_.data() + size_ - weights_.size();
  // Summing departures from one sample keeps a constant, such as gravity, exactly constant.
  const double base = samples[weights_.size() / 2];
  std::array<double, kLanes> sums{};
  for (std::size_t i = 0; i < weights_.size(); i += kLanes) {
#pragma GCC unroll 4
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      sums[lane] += weights_[i + lane] * (samples[i + lane] - base);
    }
  }
  return base + ((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

}  // namespace plumbline::ingest
