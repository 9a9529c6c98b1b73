#pragma once

#include <span>
#include <vector>

namespace plumbline::estimators {

// The share of the joint draws, as [story][draw], in which at least one story reaches its limit.
// NaN reaches none.
double share_reaching(std::span<const std::vector<double>> stories, std::span<const double> limits);

}  // namespace plumbline::estimators
