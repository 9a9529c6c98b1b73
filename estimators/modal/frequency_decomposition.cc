#include "estimators/modal/frequency_decomposition.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>

namespace plumbline::estimators {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr double kBellReach = 0.3;  // To each side, as a share of the frequency.

double power_along(const SpectralLine& line, std::span<const double> shape) {
  double power = 0;
  for (std::size_t i = 0; i < shape.size(); ++i) {
    power += shape[i] * dot(shape, line.cross_power[i]);
  }
  return power;
}

// A peak along its own shape, which a stronger neighbour with another shape does not hide.
struct Summit {
  int line = 0;
  std::span<const double> shape;
  double power = 0;
};

struct Valley {
  double frequency_hz = 0;
  double power = 0;
};

// Where the bell around a summit ends on one side: at its lowest before the next mode rises.
Valley valley_beside(const std::vector<SpectralLine>& lines, const Summit& summit, int side) {
  constexpr double kRise = 3;
  const SpectralLine& top = lines[summit.line];
  Valley valley = {top.frequency_hz, summit.power};
  for (int at = summit.line + side; at >= 0 && at < std::ssize(lines); at += side) {
    if (std::abs(lines[at].frequency_hz / top.frequency_hz - 1) > kBellReach) break;
    const double power = power_along(lines[at], summit.shape);
    if (power > kRise * valley.power) break;
    if (power < valley.power) valley = {lines[at].frequency_hz, power};
  }
  return valley;
}

// Noise under the bell would read as damping. Its level is that of the bell's lower end.
void remove_floor(std::vector<double>& bell) {
  const auto count = 1 + std::ssize(bell) / 5;
  const double floor = std::min(std::reduce(bell.begin(), bell.begin() + count),
                                std::reduce(bell.end() - count, bell.end()));
  for (double& power : bell) power -= floor / static_cast<double>(count);
}

// The slope of a straight line through the values, for each step.
double slope_of(std::span<const double> values) {
  const auto count = static_cast<double>(values.size());
  double moment = 0;
  for (std::size_t i = 0; i < values.size(); ++i) moment += (i - (count - 1) / 2) * values[i];
  return 12 * moment / (count * (count * count - 1));
}

// The bell's inverse transform, shifted down by `centre_hz`, is exp(-zeta omega t) and turns at the
// frequency's distance from the centre. Its start is spoilt by the cut and its tail by noise.
std::optional<VibrationMode> fit_decay(std::span<const double> bell, double first_hz, double bin_hz,
                                       double centre_hz) {
  constexpr double kFitFrom = 0.95;
  constexpr double kFitTo = 0.35;
  constexpr int kMostSteps = 400;  // Enough for the least damping.
  const double step_s = 0.5 / centre_hz;
  std::vector<double> logarithms;
  std::vector<double> phases;
  std::complex<double> previous;
  double start = 0;
  double phase = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    const std::complex<double> turn = std::polar(1.0, kTurn * bin_hz * step * step_s);
    std::complex<double> wave = std::polar(1.0, kTurn * (first_hz - centre_hz) * step * step_s);
    std::complex<double> sum;
    for (const double power : bell) {
      sum += power * wave;
      wave *= turn;
    }
    if (step == 0) start = std::abs(sum);
    if (step > 0) phase += std::arg(sum / previous);
    previous = sum;
    if (!(std::abs(sum) > kFitTo * start)) break;
    if (logarithms.empty() && std::abs(sum) > kFitFrom * start && step < kMostSteps / 2) continue;
    logarithms.push_back(std::log(std::abs(sum)));
    phases.push_back(phase);
  }
  if (logarithms.size() < 2) return std::nullopt;
  const double decay_per_s = std::max(0.0, -slope_of(logarithms) / step_s);
  const double omega = std::hypot(kTurn * centre_hz + slope_of(phases) / step_s, decay_per_s);
  return VibrationMode{.frequency_hz = omega / kTurn, .damping_ratio = decay_per_s / omega};
}

// The first singular vector over the half-power band. What it leaves unexplained in each channel
// gives its deviation.
void fit_shape(const RecordSpectrum& spectrum, std::span<const double> guess, VibrationMode& mode) {
  const double half_width_hz =
      std::max(mode.damping_ratio * mode.frequency_hz, 2 / spectrum.duration_s());
  const Rows power = spectrum.cross_power(spectrum.bin_at(mode.frequency_hz - half_width_hz),
                                          spectrum.bin_at(mode.frequency_hz + half_width_hz) + 1);
  const Eigenpairs pairs = symmetric_eigenpairs(power);
  const auto likest = std::ranges::max_element(
      pairs.vectors, {}, [&](const auto& vector) { return std::abs(dot(vector, guess)); });
  const double strength = pairs.values[likest - pairs.vectors.begin()];
  const double averages = 2 * half_width_hz * spectrum.duration_s();
  mode.shape = *likest;
  for (std::size_t i = 0; i < power.size(); ++i) {
    const double rest = std::max(0.0, power[i][i] / strength - mode.shape[i] * mode.shape[i]);
    mode.shape_deviation.push_back(std::sqrt(rest / (2 * averages)));
  }
}

std::optional<VibrationMode> mode_at(const RecordSpectrum& spectrum,
                                     const std::vector<SpectralLine>& lines, const Summit& summit) {
  constexpr double kLeastHeight = 4;  // A bell must reach well below its half-power points.
  const SpectralLine& top = lines[summit.line];
  const Valley low = valley_beside(lines, summit, -1);
  const Valley high = valley_beside(lines, summit, 1);
  if (summit.power < kLeastHeight * std::max(low.power, high.power)) return {};
  const std::size_t first = spectrum.bin_at(low.frequency_hz);
  std::vector<double> bell =
      spectrum.power_along(summit.shape, first, spectrum.bin_at(high.frequency_hz) + 1);
  remove_floor(bell);
  std::optional<VibrationMode> mode =
      fit_decay(bell, first * spectrum.bin_hz(), spectrum.bin_hz(), top.frequency_hz);
  if (!mode || mode->damping_ratio > kMostModalDamping) return {};
  fit_shape(spectrum, summit.shape, *mode);
  if (!spectrum.shows_peak(*mode)) return {};
  apply_uncertainty_laws(*mode, spectrum.duration_s());
  // The fit uses only part of the decay, and scatters twice as much as the best one would.
  mode->frequency_deviation_hz *= 2;
  mode->damping_deviation *= 2;
  return mode;
}

// Singular vectors are orthogonal and shapes are not, so near two close modes each vector holds
// both. The two mixes of channels that diagonalise the spectra on both sides of the peak at once
// hold one mode each. Returns both modes, or none where the peak is a single one.
std::vector<VibrationMode> unmix(const RecordSpectrum& spectrum,
                                 const std::vector<SpectralLine>& lines,
                                 const VibrationMode& peak) {
  // Over a wider band the ground, which drives every mode, correlates them too much for this.
  constexpr double kReach = 0.06;
  constexpr double kLeastContrast = 0.2;  // Between the shares of their power below the peak.
  constexpr double kRoundOff = 1e-9;
  const double reach_hz = kReach * peak.frequency_hz;
  const std::size_t middle = spectrum.bin_at(peak.frequency_hz);
  const Rows below =
      spectrum.cross_power(spectrum.bin_at(peak.frequency_hz - reach_hz), middle + 1);
  Rows both = spectrum.cross_power(middle, spectrum.bin_at(peak.frequency_hz + reach_hz) + 1);
  add_scaled(both, below, 1);
  const Eigenpairs strongest = symmetric_eigenpairs(both);
  const std::size_t count = both.size();
  if (count < 2 || !(strongest.values[count - 2] > kRoundOff * strongest.values.back())) return {};
  Rows whitening;
  for (std::size_t k = count - 2; k < count; ++k) {
    whitening.push_back(strongest.vectors[k]);
    for (double& value : whitening.back()) value /= std::sqrt(strongest.values[k]);
  }
  const Eigenpairs shares =
      symmetric_eigenpairs(row_products(row_products(whitening, below), whitening));
  if (shares.values[1] - shares.values[0] < kLeastContrast) return {};

  std::vector<VibrationMode> pair;
  for (const std::vector<double>& mix : row_products(shares.vectors, transposed(whitening))) {
    Summit summit = {.shape = mix};
    for (int at = 0; at < std::ssize(lines); ++at) {
      if (std::abs(lines[at].frequency_hz - peak.frequency_hz) > reach_hz) continue;
      const double power = power_along(lines[at], mix);
      if (power > summit.power) summit = {at, mix, power};
    }
    if (summit.power == 0) return {};
    std::optional<VibrationMode> mode = mode_at(spectrum, lines, summit);
    if (!mode) return {};
    mode->shape = row_products({mix}, both).front();
    const double length = std::sqrt(dot(mode->shape, mode->shape));
    for (double& value : mode->shape) value /= length;
    pair.push_back(*std::move(mode));
  }
  const double apart_hz = std::abs(pair[0].frequency_hz - pair[1].frequency_hz);
  if (apart_hz < peak.damping_ratio * peak.frequency_hz / 2 || apart_hz > reach_hz) return {};
  return pair;
}

}  // namespace

std::vector<SpectralLine> decompose_spectrum(const RecordSpectrum& spectrum, double highest_hz) {
  constexpr double kSpacing = 0.01;
  constexpr double kFewestAverages = 8;
  constexpr double kLowestHz = 0.04;
  constexpr double kCloseModeShare = 0.2;
  const double least_step_hz = kFewestAverages / 2 / spectrum.duration_s();
  std::vector<SpectralLine> lines;
  double centre_hz = std::max(kLowestHz, 1.5 * least_step_hz);
  while (centre_hz < highest_hz) {
    const double step_hz = std::max(kSpacing * centre_hz, least_step_hz);
    SpectralLine& line = lines.emplace_back();
    line.frequency_hz = centre_hz;
    line.cross_power = spectrum.cross_power(spectrum.bin_at(centre_hz - step_hz),
                                            spectrum.bin_at(centre_hz + step_hz) + 1);
    Eigenpairs pairs = symmetric_eigenpairs(line.cross_power);
    line.singular_values.assign(pairs.values.rbegin(), pairs.values.rend());
    const bool contested = pairs.values.size() > 1 &&
                           line.singular_values[1] > kCloseModeShare * line.singular_values[0];
    line.vectors.assign(pairs.vectors.rbegin(), pairs.vectors.rbegin() + (contested ? 2 : 1));
    centre_hz += step_hz;
  }
  return lines;
}

std::vector<VibrationMode> modes_from_peaks(const RecordSpectrum& spectrum,
                                            const std::vector<SpectralLine>& lines) {
  std::vector<Summit> summits;
  for (int at = 1; at + 1 < std::ssize(lines); ++at) {
    for (const std::vector<double>& shape : lines[at].vectors) {
      const double power = power_along(lines[at], shape);
      if (power > power_along(lines[at - 1], shape) && power >= power_along(lines[at + 1], shape)) {
        summits.push_back({at, shape, power});
      }
    }
  }
  std::ranges::sort(summits, std::greater(), &Summit::power);
  std::vector<VibrationMode> modes;
  for (const Summit& summit : summits) {
    // Where wide bells crowd each other, the second vector is only a blend of the neighbours.
    constexpr double kMostDampingOfSecond = 0.06;
    const bool first = summit.shape.data() == lines[summit.line].vectors.front().data();
    std::optional<VibrationMode> mode = mode_at(spectrum, lines, summit);
    if (mode && (first || mode->damping_ratio < kMostDampingOfSecond)) {
      modes.push_back(*std::move(mode));
    }
  }
  std::vector<VibrationMode> unmixed;
  std::vector<VibrationMode> single;
  for (const VibrationMode& mode : distinct_modes(modes)) {
    const std::vector<VibrationMode> pair = unmix(spectrum, lines, mode);
    unmixed.insert(unmixed.end(), pair.begin(), pair.end());
    if (pair.empty()) single.push_back(mode);
  }
  unmixed.insert(unmixed.end(), single.begin(), single.end());
  return distinct_modes(unmixed);
}

}  // namespace plumbline::estimators
