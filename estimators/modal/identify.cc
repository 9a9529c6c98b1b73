#include "estimators/modal/identify.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <stdexcept>
#include <utility>

#include "estimators/modal/frequency_decomposition.h"
#include "estimators/signal/integration.h"

namespace plumbline::estimators {
namespace {

// Ambient vibration gives damping to 30% or so in this many cycles.
constexpr double kWantedCycles = 200;

// The channels that can be used, each with zero mean, unit power and zeros in its gaps.
struct ScaledChannels {
  Rows signals;
  std::vector<std::size_t> places;  // In the record.
  std::vector<double> scales;
  bool has_gaps = false;
};

// Takes the samples out of `channels`.
ScaledChannels scale_channels(Rows& channels) {
  constexpr double kLeastShareIn = 0.5;
  constexpr double kShareWithoutGaps = 0.99;
  ScaledChannels scaled;
  for (std::size_t place = 0; place < channels.size(); ++place) {
    std::vector<double>& values = channels[place];
    double sum = 0;
    double count = 0;
    for (const double value : values) {
      if (!std::isfinite(value)) continue;
      sum += value;
      ++count;
    }
    const auto size = static_cast<double>(values.size());
    if (count <= kLeastShareIn * size) continue;
    const double mean = sum / count;
    for (double& value : values) value = std::isfinite(value) ? value - mean : 0;
    const double scale = std::sqrt(dot(values, values) / count);
    if (!(scale > 1e-9 * std::abs(mean)) || !std::isfinite(scale)) continue;  // A flat line.
    scaled.has_gaps |= count < kShareWithoutGaps * size;
    for (double& value : values) value /= scale;
    scaled.signals.push_back(std::move(values));
    scaled.places.push_back(place);
    scaled.scales.push_back(scale);
  }
  return scaled;
}

// By each second's median, so that neither a knock nor a noisy sensor passes for an earthquake.
bool is_shaken(const std::vector<double>& signal, double scale_m_per_s2, double sample_rate_hz) {
  constexpr double kWeakestMPerS2 = 0.005;  // Ten times what a city's traffic gives.
  constexpr double kBeyondNoiseMPerS2 = 0.05;
  constexpr double kRise = 3;
  const auto size = static_cast<std::size_t>(std::ceil(sample_rate_hz));
  std::vector<double> medians;
  std::vector<double> second(size);
  for (std::size_t first = 0; first + size <= signal.size(); first += size) {
    for (std::size_t k = 0; k < size; ++k) second[k] = std::abs(signal[first + k]);
    std::ranges::nth_element(second, second.begin() + size / 2);
    if (second[size / 2] > 0) medians.push_back(scale_m_per_s2 * second[size / 2]);
  }
  if (medians.empty()) return false;
  const auto [quietest, strongest] = std::ranges::minmax(medians);
  return strongest > std::clamp(kRise * quietest, kWeakestMPerS2, kBeyondNoiseMPerS2);
}

ModalMethod choose(ModalMethod asked, const ScaledChannels& ground, double sample_rate_hz) {
  if (asked == ModalMethod::kInputOutput && ground.signals.empty()) {
    throw std::invalid_argument(
        "input-output needs a working sensor on the ground, level 0; use subspace or efdd");
  }
  if (asked != ModalMethod::kAuto) return asked;
  for (std::size_t i = 0; i < ground.signals.size(); ++i) {
    if (is_shaken(ground.signals[i], ground.scales[i], sample_rate_hz))
      return ModalMethod::kInputOutput;
  }
  return ModalMethod::kSubspace;
}

// Scaling a shape to 1 at one channel hands that channel's error to the others. The errors of a
// unit vector are at right angles to it, which correlates them.
void refer_deviations(VibrationMode& mode, std::size_t reference) {
  const double length = dot(mode.shape, mode.shape);
  const double base = mode.shape[reference];
  const double base_deviation = std::exchange(mode.shape_deviation[reference], 0);
  for (std::size_t i = 0; i < mode.shape.size(); ++i) {
    if (i == reference) continue;
    const double value = mode.shape[i];
    const double rest = (length - value * value) * (length - base * base);
    const double correlation = rest > 0 ? std::abs(value * base) / std::sqrt(rest) : 1;
    const double handed = std::abs(value / base) * base_deviation;
    double& own = mode.shape_deviation[i];
    own = std::sqrt(own * own + handed * handed + 2 * correlation * own * handed);
  }
}

VibrationMode unscaled(VibrationMode mode, const ScaledChannels& outputs, std::size_t channels) {
  const auto size_at = [&](std::size_t i) { return std::abs(mode.shape[i]) * outputs.scales[i]; };
  std::size_t largest = 0;
  for (std::size_t i = 1; i < mode.shape.size(); ++i) {
    if (size_at(i) > size_at(largest)) largest = i;
  }
  refer_deviations(mode, largest);
  std::vector<double> shape(channels, std::nan(""));
  std::vector<double> deviation = shape;
  for (std::size_t i = 0; i < outputs.places.size(); ++i) {
    shape[outputs.places[i]] = mode.shape[i] * outputs.scales[i];
    deviation[outputs.places[i]] = mode.shape_deviation[i] * outputs.scales[i];
  }
  mode.shape = std::move(shape);
  mode.shape_deviation = std::move(deviation);
  normalise_shape(mode);
  return mode;
}

std::string seconds_text(double seconds) {
  return std::to_string(std::lround(seconds)) + " s";
}

void judge(ModalResult& result) {
  constexpr double kNoisyDeviation = 0.02;
  const bool driven = result.method == ModalMethod::kInputOutput;
  if (result.modes.empty()) {
    result.notices.push_back(
        {"no_modes",
         "No mode stands out from the noise. The record is too noisy or too short: "
         "record for longer, in wind, or with quieter sensors."});
  }
  // With no mode to go by, a common building's.
  const double lowest_hz = result.modes.empty() ? 1 : result.modes.front().frequency_hz;
  if (!driven && lowest_hz * result.duration_s < kWantedCycles) {
    result.notices.push_back(
        {"too_short", "The record lasts " + seconds_text(result.duration_s) +
                          ". Ambient vibration needs " + seconds_text(kWantedCycles / lowest_hz) +
                          " for a mode at " + hertz_text(lowest_hz) +
                          ", so damping is rough and lower modes may be missed."});
  }
  for (const VibrationMode& mode : result.modes) {
    if (mode.frequency_deviation_hz < kNoisyDeviation * mode.frequency_hz) continue;
    result.notices.push_back({"uncertain_mode", "The mode at " + hertz_text(mode.frequency_hz) +
                                                    " is weak, or changes during the record."});
  }
}

// The mode as the channel that moves most at its frequency shows it, with its power in (m/s2)^2.
VibrationMode in_strongest_channel(const VibrationMode& mode, const RecordSpectrum& spectrum,
                                   const ScaledChannels& channels) {
  VibrationMode strongest;
  for (std::size_t i = 0; i < channels.scales.size(); ++i) {
    VibrationMode alone = {.frequency_hz = mode.frequency_hz,
                           .damping_ratio = mode.damping_ratio,
                           .shape = std::vector<double>(channels.scales.size())};
    alone.shape[i] = 1;
    alone.power = spectrum.power_of(alone) * std::pow(channels.scales[i], 2);
    if (i == 0 || alone.power > strongest.power) strongest = std::move(alone);
  }
  return strongest;
}

// Soft soil has a resonance of its own, which the floors follow with a first mode's shape. Taken
// for the building's, it would give a wrong model, and hide the fall in frequency after damage.
void leave_out_peaks_of_ground(const RecordSpectrum& spectrum, const ScaledChannels& outputs,
                               const ScaledChannels& ground, ModalResult& result) {
  // Even on soft soil, a foundation moves less than half as far as the roof in a building's mode.
  constexpr double kLeastGainInPower = 2 * 2;
  const RecordSpectrum ground_spectrum(ground.signals, spectrum.sample_rate_hz());
  std::erase_if(result.modes, [&](const VibrationMode& mode) {
    const VibrationMode below = in_strongest_channel(mode, ground_spectrum, ground);
    if (in_strongest_channel(mode, spectrum, outputs).power > kLeastGainInPower * below.power ||
        !ground_spectrum.shows_peak(below)) {
      return false;
    }
    result.notices.push_back({"ground_peak", "The peak at " + hertz_text(mode.frequency_hz) +
                                                 " is the ground's own, and is left out."});
    return true;
  });
}

void find_modes(const ScaledChannels& outputs, const ScaledChannels& ground, double sample_rate_hz,
                const ModalOptions& options, ModalResult& result) {
  constexpr std::size_t kPlottedRanks = 3;
  const double highest_hz = std::min(options.highest_frequency_hz, sample_rate_hz / 2);
  const RecordSpectrum spectrum(outputs.signals, sample_rate_hz);
  std::vector<SpectralLine> lines;
  if (options.singular_values || result.method == ModalMethod::kEfdd) {
    lines = decompose_spectrum(spectrum, highest_hz);
  }
  for (const SpectralLine& line : lines) {
    result.frequencies_hz.push_back(line.frequency_hz);
    result.singular_values.push_back(line.singular_values);
    result.singular_values.back().resize(std::min(kPlottedRanks, spectrum.channels()));
  }
  StablePoles found;
  if (result.method == ModalMethod::kEfdd) {
    found.modes = modes_from_peaks(spectrum, lines);
  } else if (result.method == ModalMethod::kSubspace) {
    found = find_stable_poles(spectrum, 0, highest_hz);
  } else {
    Rows both = outputs.signals;
    both.insert(both.end(), ground.signals.begin(), ground.signals.end());
    found = find_stable_poles({both, sample_rate_hz}, ground.signals.size(), highest_hz);
  }
  result.diagram = std::move(found.diagram);
  for (VibrationMode& mode : found.modes) {
    if (mode.damping_ratio < kLeastModalDamping) {
      result.notices.push_back({"steady_tone", "The peak at " + hertz_text(mode.frequency_hz) +
                                                   " has no damping, like a machine's hum, and is "
                                                   "left out."});
      continue;
    }
    mode.power = spectrum.power_of(mode);
    result.modes.push_back(std::move(mode));
  }
  if (result.method != ModalMethod::kInputOutput && !ground.signals.empty()) {
    leave_out_peaks_of_ground(spectrum, outputs, ground, result);
  }
}

}  // namespace

std::string hertz_text(double frequency_hz) {
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%.3g Hz", frequency_hz);
  return text.data();
}

ModalResult identify_modes(VibrationRecord record, const ModalOptions& options) {
  constexpr std::size_t kFewestSamples = 128;
  if (!(record.sample_rate_hz > 0) || !(options.highest_frequency_hz > 0)) {
    throw std::invalid_argument("the sample rate and the highest frequency must be positive");
  }
  if (record.outputs.empty()) throw std::invalid_argument("modes need a sensor above the ground");
  const std::size_t channels = record.outputs.size();
  const std::size_t samples = record.outputs.front().size();
  const auto differs = [&](const std::vector<double>& values) { return values.size() != samples; };
  if (std::ranges::any_of(record.outputs, differs) || std::ranges::any_of(record.ground, differs)) {
    throw std::invalid_argument("the channels must be equally long");
  }
  const ScaledChannels outputs = scale_channels(record.outputs);
  const ScaledChannels ground = scale_channels(record.ground);
  ModalResult result = {.method = choose(options.method, ground, record.sample_rate_hz),
                        .duration_s = static_cast<double>(samples) / record.sample_rate_hz};
  if (samples < kFewestSamples) {
    result.notices.push_back({"too_short", "The record has only " + std::to_string(samples) +
                                               " samples, too few to show any mode."});
    return result;
  }
  if (outputs.signals.empty()) {
    result.notices.push_back({"no_modes", "Every channel above the ground is flat or missing."});
    return result;
  }
  if (outputs.has_gaps || (ground.has_gaps && result.method == ModalMethod::kInputOutput)) {
    result.notices.push_back({"gaps", "The record has gaps, which bias damping and shapes."});
  }
  find_modes(outputs, ground, record.sample_rate_hz, options, result);
  for (VibrationMode& mode : result.modes) mode = unscaled(std::move(mode), outputs, channels);
  judge(result);
  return result;
}

}  // namespace plumbline::estimators
