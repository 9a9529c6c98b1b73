#include "tests/ingest/conditioning/rig.h"

#include <algorithm>
#include <random>

namespace plumbline::ingest::rig {

Signal shaking(double onset_s, double amplitude) {
  const auto displacement = [=](double t) {
    const double age = std::max(0.0, t - onset_s) / 4;
    const double envelope = std::pow(age, 4) * std::exp(4 * (1 - age));
    return amplitude * envelope * (sine(1.1)(t) / 48 + sine(3.7)(t) / 1500);
  };
  return [=](double t) {
    constexpr double kStepS = 1e-3;
    return (displacement(t + kStepS) - 2 * displacement(t) + displacement(t - kStepS)) /
           (kStepS * kStepS);
  };
}

ConditioningSetup levels(int count) {
  ConditioningSetup setup;
  for (int level = 0; level < count; ++level) {
    setup.channels.push_back({.id = "L" + std::to_string(level), .level = level});
  }
  return setup;
}

SampleBlock sample(int level, const Signal& signal, double seconds, double rate_hz,
                   double start_s) {
  SampleBlock block{"L" + std::to_string(level), kStartNs + to_ns(start_s), rate_hz};
  block.values.resize(std::lround(seconds * rate_hz));
  add(block, signal);
  return block;
}

void add(SampleBlock& block, const Signal& signal) {
  for (std::size_t i = 0; i < block.values.size(); ++i) {
    block.values[i] += signal(to_seconds(block.time_of(i) - kStartNs));
  }
}

SampleBlock noisy(SampleBlock block, double noise_m_per_s2) {
  std::mt19937 random(block.channel.back() + block.start_ns / kSecondNs);
  std::normal_distribution<double> noise(0, noise_m_per_s2);
  for (double& value : block.values) value += noise(random);
  return block;
}

Blocks noisy_levels(int count, const Signal& signal, double seconds) {
  Blocks blocks;
  for (int level = 0; level < count; ++level) {
    blocks.push_back(noisy(sample(level, signal, seconds)));
  }
  return blocks;
}

SampleBlock part(const SampleBlock& block, double from_s, double to_s) {
  return slice(block, kStartNs + to_ns(from_s), kStartNs + to_ns(to_s));
}

Blocks packets(const Blocks& blocks, double seconds) {
  Blocks result;
  for (const SampleBlock& block : blocks) {
    for (TimeNs from = block.start_ns; from < block.end_ns(); from += to_ns(seconds)) {
      SampleBlock packet = slice(block, from, from + to_ns(seconds));
      if (!packet.values.empty()) result.push_back(std::move(packet));
    }
  }
  std::ranges::stable_sort(result, {}, &SampleBlock::end_ns);
  return result;
}

Live::Live(const ConditioningSetup& setup)
    : values(setup.channels.size()),
      conditioner(setup, [this](TimeNs time_ns, std::span<const double> frame) {
        times_s.push_back(to_seconds(time_ns - kStartNs));
        for (std::size_t i = 0; i < frame.size(); ++i) values[i].push_back(frame[i]);
      }) {}

Live& Live::feed(const Blocks& blocks) {
  for (const SampleBlock& block : blocks) conditioner.push({&block, 1});
  return *this;
}

Live& Live::finish() {
  conditioner.finish();
  return *this;
}

int Live::frames_out(int channel) const {
  return std::ranges::count_if(values[channel], [](double value) { return std::isnan(value); });
}

double Live::error(int channel, const Signal& truth, double from_s, double to_s) const {
  double worst = std::numeric_limits<double>::quiet_NaN();  // No frames, no pass.
  for (std::size_t i = 0; i < times_s.size(); ++i) {
    if (times_s[i] < from_s || times_s[i] >= to_s) continue;
    worst = std::fmax(worst, std::abs(values[channel][i] - truth(times_s[i])));
  }
  return worst;
}

AlignedRecord hindsight(const ConditioningSetup& setup, const Blocks& blocks) {
  return condition_record(setup, blocks, std::numeric_limits<TimeNs>::min(),
                          std::numeric_limits<TimeNs>::max());
}

FaultRecord fault(const ChannelHealth& health, Fault kind) {
  const auto found = std::ranges::find(health.faults, kind, &FaultRecord::fault);
  return found == health.faults.end() ? FaultRecord{} : *found;
}

std::uint64_t dropped(const ChannelHealth& health, const std::string& reason) {
  return health.samples_dropped.contains(reason) ? health.samples_dropped.at(reason) : 0;
}

std::string faults_of(const std::vector<ChannelHealth>& health) {
  std::string text;
  for (const ChannelHealth& channel : health) {
    for (const FaultRecord& record : channel.faults) {
      text +=
          channel.channel + " " + std::string(name_of(record.fault)) + ": " + record.detail + "\n";
    }
  }
  return text;
}

double peak_displacement_m(const std::vector<double>& acceleration) {
  constexpr double kStepS = 0.01;
  constexpr double kCorner = 2 * std::numbers::pi * 0.1;
  double velocity = 0;
  double displacement = 0;
  double peak = 0;
  for (const double value : acceleration) {
    if (std::isnan(value)) continue;
    velocity += kStepS * (value - std::numbers::sqrt2 * kCorner * velocity -
                          kCorner * kCorner * displacement);
    displacement += kStepS * velocity;
    peak = std::max(peak, std::abs(displacement));
  }
  return peak;
}

}  // namespace plumbline::ingest::rig
