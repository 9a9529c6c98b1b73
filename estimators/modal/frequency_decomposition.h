#pragma once

#include <vector>

#include "estimators/modal/record_spectrum.h"

// Enhanced frequency domain decomposition (Brincker and others). Near a mode the cross-spectral
// matrix has one large singular value, whose vector is the shape. The spectrum along that shape is
// one oscillator's, and its inverse transform is a free decay that gives frequency and damping.
//
// The matrix's real part is decomposed, because a building's modes are nearly real.

namespace plumbline::estimators {

struct SpectralLine {
  double frequency_hz = 0;
  std::vector<double> singular_values;  // Largest first.
  Rows vectors;  // The first, and the second where a close mode makes it nearly as strong.
  Rows cross_power;
};

// Lines about 1% apart, or as close as the record's length allows.
std::vector<SpectralLine> decompose_spectrum(const RecordSpectrum& spectrum, double highest_hz);

// One for each peak that chance cannot explain, steady tones included.
std::vector<VibrationMode> modes_from_peaks(const RecordSpectrum& spectrum,
                                            const std::vector<SpectralLine>& lines);

}  // namespace plumbline::estimators
