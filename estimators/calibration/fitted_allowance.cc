#include "estimators/calibration/allowance.h"
namespace plumbline::estimators { const Allowance kAllowance{.05,.3,1,.13,.38}; }
