#pragma once

#include <vector>

#include "estimators/fit/excitation.h"
#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

// Each sensor's gain less 1, from the ground's up. `modelled_m_per_s` is what the fitted buildings
// make of the excitation's sensors, as [sensor][step].
//
// A difference of gain between two sensors adds a share of their whole motion to the span's. One
// percent of a tall building's sway is a tenth of a story's drift. It shows best at long periods,
// where every floor moves with the ground.
std::vector<double> gain_errors(const Excitation& excitation, const Rows& modelled_m_per_s);

}  // namespace plumbline::estimators
