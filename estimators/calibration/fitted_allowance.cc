// Written by tests/calibration/calibrate.py. Do not edit.

#include "estimators/calibration/allowance.h"

namespace plumbline::estimators {

const Allowance kAllowance = {0.000, 0.483, 2.060, 0.171, 0.000};

}  // namespace plumbline::estimators
