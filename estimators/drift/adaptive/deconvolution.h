#pragma once

#include <complex>
#include <span>
#include <vector>

#include "estimators/structure/shear_building.h"
#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

// A linear building's motion from one level's acceleration, with hindsight: Wiener's smoother for a
// ground of which nothing is known.
//
// A wave takes a quarter period to climb a building, so the roof learns of the ground story's drift
// only after it has happened. A causal filter has to predict that drift, and leans on its model's
// resonance to do so. The smoother waits, and is far less sensitive to a wrong period or damping.
class Deconvolution {
 public:
  // `acceleration` has no NaN, and is taken as zero before and after.
  Deconvolution(std::span<const double> acceleration, int level, double step_s);

  // Each mode's coordinate q, as [mode][sample], with the modes as in ShearBuilding.
  Rows modal_displacement_m(std::span<const Mode> modes) const;

 private:
  std::size_t samples_;
  int level_;
  double step_s_;
  std::vector<std::complex<double>> spectrum_;
};

}  // namespace plumbline::estimators
