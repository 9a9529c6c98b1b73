#pragma once

#include <vector>

#include "estimators/modal/record_spectrum.h"

// Modes from subspace models, with no picking by hand. A physical pole comes back at order after
// order with the same frequency and shape; one that fits noise does not.
//
// One model cannot serve both a 0.2 Hz and a 40 Hz mode, so the record is identified at several
// rates, each for the frequencies that suit it.

namespace plumbline::estimators {

// A point of the stabilisation diagram.
struct DiagramPole {
  double frequency_hz = 0;
  int order = 0;
  bool chosen = false;
};

struct StablePoles {
  std::vector<VibrationMode> modes;  // Steady tones included.
  std::vector<DiagramPole> diagram;
};

// The last `inputs` channels of the spectrum drive the others. Deviations come from a jackknife
// over parts of the record.
StablePoles find_stable_poles(const RecordSpectrum& spectrum, std::size_t inputs,
                              double highest_hz);

}  // namespace plumbline::estimators
