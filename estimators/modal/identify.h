#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "estimators/modal/stable_poles.h"

// The modes of any structure, from a record of its vibration:
//
//   const ModalResult result = identify_modes({.outputs = channels, .sample_rate_hz = 100});

namespace plumbline::estimators {

// Auto is input-output for an earthquake with the ground recorded, and otherwise subspace.
enum class ModalMethod { kAuto, kSubspace, kEfdd, kInputOutput };
inline constexpr std::array<std::string_view, 4> kModalMethodNames = {"auto", "subspace", "efdd",
                                                                      "input-output"};

// Accelerations in m/s2, by channel and equally long. NaN marks a gap.
struct VibrationRecord {
  Rows outputs;
  Rows ground;  // May be empty.
  double sample_rate_hz = 0;
};

struct ModalOptions {
  ModalMethod method = ModalMethod::kAuto;
  double highest_frequency_hz = 48;
  bool singular_values = true;  // Only plots and EFDD need them.
};

struct ModalNotice {
  std::string code;
  std::string message;
};

struct ModalResult {
  ModalMethod method = ModalMethod::kSubspace;
  double duration_s = 0;
  std::vector<VibrationMode> modes;  // Lowest first, with shapes by output.
  std::vector<ModalNotice> notices;
  // For plots. The singular values, largest first, are of channels scaled to equal power.
  std::vector<double> frequencies_hz;
  Rows singular_values;  // [frequency][rank]
  std::vector<DiagramPole> diagram;
};

// A record that shows no modes is no error: the notices say why. Throws std::invalid_argument for
// channels of unequal length, an impossible rate, or input-output without the ground.
ModalResult identify_modes(VibrationRecord record, const ModalOptions& options = {});

// "1.23 Hz", for notices.
std::string hertz_text(double frequency_hz);

}  // namespace plumbline::estimators
